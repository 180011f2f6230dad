// Arithmetic in GF(2^8), GF(2^16), GF(2^24) and GF(2^32), and in polynomials over them. An element is an
// int32, and addition is XOR.

/** Coefficients from the constant term up, with no zero at the end. */
export type Polynomial = number[];

/** The terms below x^bits of an irreducible polynomial, for fields of 1 to 4 bytes. */
const MODULI = [0x1b, 0x2b, 0x1b, 0x8d];

export class BinaryField {
  readonly bits: number;
  private readonly modulus: number;

  constructor(bytes: number) {
    this.bits = 8 * bytes;
    // Below 32 bits the leading term is included, so that a reduction also clears the bit shifted out.
    this.modulus = MODULI[bytes - 1] | (bytes < 4 ? 1 << this.bits : 0);
  }

  times(a: number, b: number): number {
    const { modulus } = this;
    const toSign = 32 - this.bits;
    let product = 0;
    for (; b !== 0; b >>>= 1) {
      product ^= a & -(b & 1);
      a = (a << 1) ^ (modulus & ((a << toSign) >> 31));
    }
    return product;
  }

  /** a^(2^bits − 2). */
  inverse(a: number): number {
    let result = 1;
    for (let i = 1; i < this.bits; i++) {
      a = this.times(a, a);
      result = this.times(result, a);
    }
    return result;
  }

  /** The roots of a monic polynomial, if it has as many distinct ones as its degree (Berlekamp's traces). */
  roots(polynomial: Polynomial): number[] | undefined {
    if (polynomial.length <= 2) return polynomial.slice(0, -1);
    // x^(2^i) modulo the polynomial. It splits into distinct linear factors exactly when these return to x.
    const powers: Polynomial[] = [[0, 1]];
    for (let i = 0; i < this.bits; i++)
      powers.push(this.divide(this.square(powers[i]), polynomial).remainder);
    if (powers.pop()?.join() !== '0,1') return undefined;

    // The trace of βx is 0 or 1 at each root, and for some β of a basis it differs at any two.
    let factors = [polynomial];
    for (let bit = 0; bit < this.bits && factors.length < polynomial.length - 1; bit++) {
      const trace = this.trace(1 << bit, powers, polynomial.length);
      factors = factors.flatMap((factor) => {
        const part = factor.length > 2 ? this.gcd(factor, trace) : factor;
        const proper = part.length > 1 && part.length < factor.length;
        return proper ? [part, this.divide(factor, part).quotient] : [factor];
      });
    }
    return factors.map(([root]) => root);
  }

  /** Adds `factor` · x^`shift` · `source` to `target`, which must be long enough. */
  addMultiple(target: number[], source: readonly number[], factor: number, shift = 0): void {
    if (factor === 0) return;
    for (let i = 0; i < source.length; i++) target[i + shift] ^= this.times(source[i], factor);
  }

  private trace(beta: number, powers: readonly Polynomial[], length: number): Polynomial {
    const sum = new Array<number>(length).fill(0);
    for (const power of powers) {
      this.addMultiple(sum, power, beta);
      beta = this.times(beta, beta);
    }
    return trimmed(sum);
  }

  private square(polynomial: Polynomial): Polynomial {
    return trimmed(polynomial.flatMap((coefficient) => [this.times(coefficient, coefficient), 0]));
  }

  private divide(dividend: Polynomial, monic: Polynomial): { quotient: Polynomial; remainder: Polynomial } {
    const remainder = [...dividend];
    const quotient: Polynomial = [];
    for (let shift = dividend.length - monic.length; shift >= 0; shift--) {
      const leading = remainder[shift + monic.length - 1];
      quotient.push(leading);
      this.addMultiple(remainder, monic, leading, shift);
    }
    return { quotient: quotient.reverse(), remainder: trimmed(remainder) };
  }

  private gcd(monic: Polynomial, other: Polynomial): Polynomial {
    for (;;) {
      const { remainder } = this.divide(other, monic);
      if (remainder.length === 0) return monic;
      const scale = this.inverse(remainder[remainder.length - 1]);
      [other, monic] = [monic, remainder.map((coefficient) => this.times(coefficient, scale))];
    }
  }
}

function trimmed(coefficients: number[]): Polynomial {
  while (coefficients.at(-1) === 0) coefficients.pop();
  return coefficients;
}
