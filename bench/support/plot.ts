// A dot plot on a logarithmic axis, as SVG. It has no background, and its colours suit light and dark pages.
import { writeFileSync } from 'node:fs';
import { docsPath, figure } from '../report.js';

export interface Plot {
  readonly title: string;
  /** setsync first, so that it has the same colour in every plot. */
  readonly series: readonly string[];
  /** One positive value for each series. */
  readonly rows: readonly { readonly label: string; readonly values: readonly number[] }[];
}

const INK = '#777f89';
/** Series differ in shape as well as colour. Each path is drawn around the origin. */
const MARKS = [
  { colour: '#2f81f7', path: 'M-6 0a6 6 0 1 0 12 0a6 6 0 1 0-12 0' },
  { colour: '#d9700f', path: 'M-5-5h10v10h-10z' },
  { colour: INK, path: 'M0-6l6 6l-6 6l-6-6z' },
];
const [WIDTH, LEFT, RIGHT, TOP, ROW] = [760, 170, 715, 64, 36];
/** Generous for a 13-pixel sans-serif, whichever one the reader has. */
const LETTER_WIDTH = 8;

/** Writes docs/benchmarks/<name>.svg, and returns the Markdown that shows it in docs/benchmarks.md. */
export function writePlot(name: string, plot: Plot): string {
  writeFileSync(docsPath(`benchmarks/${name}.svg`), draw(plot));
  return `![${plot.title}](benchmarks/${name}.svg)`;
}

function draw({ title, series, rows }: Plot): string {
  const powers = rows.flatMap(({ values }) => values.map(Math.log10));
  const lowest = Math.floor(Math.min(...powers));
  const decades = Math.floor(Math.max(...powers)) + 1 - lowest;
  const xOf = (value: number): number =>
    Math.round(LEFT + ((RIGHT - LEFT) * (Math.log10(value) - lowest)) / decades);
  const bottom = TOP + ROW * rows.length;

  const parts = [text(0, 16, title, 'font-size="15" font-weight="bold"')];
  let legendX = 6;
  series.forEach((name, index) => {
    parts.push(mark(index, legendX, 39), text(legendX + 12, 44, name));
    legendX += 36 + LETTER_WIDTH * name.length;
  });
  for (let decade = 0; decade <= decades; decade++) {
    const tick = 10 ** (lowest + decade);
    parts.push(
      line(`M${xOf(tick)} ${TOP}V${bottom}`),
      text(xOf(tick), bottom + 18, figure(tick), 'text-anchor="middle"'),
    );
  }
  rows.forEach(({ label, values }, row) => {
    const y = TOP + ROW * (row + 0.5);
    const xs = values.map(xOf);
    parts.push(
      text(LEFT - 14, y + 4, label, 'text-anchor="end"'),
      line(`M${Math.min(...xs)} ${y}H${Math.max(...xs)}`, 3),
      ...xs.map((x, index) => mark(index, x, y)).reverse(),
    );
  });
  const size = `width="${WIDTH}" height="${bottom + 26}" viewBox="0 0 ${WIDTH} ${bottom + 26}"`;
  const open = `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13" fill="${INK}">`;
  return [open, ...parts, '</svg>\n'].join('\n');
}

function text(x: number, y: number, content: string, attributes = ''): string {
  const escaped = content.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `<text x="${x}" y="${y}" ${attributes}>${escaped}</text>`;
}

function line(path: string, width = 1): string {
  return `<path d="${path}" stroke="${INK}" stroke-opacity="0.3" stroke-width="${width}"/>`;
}

function mark(series: number, x: number, y: number): string {
  return `<path transform="translate(${x} ${y})" d="${MARKS[series].path}" fill="${MARKS[series].colour}"/>`;
}
