import { Shop } from './shop.js';

const COLUMNS = ['id', 'product', 'barcode', 'price', 'stock', 'warehouse', 'buyer', 'updated'];
const [PRICE, STOCK] = [COLUMNS.indexOf('price'), COLUMNS.indexOf('stock')];
const ROWS = 4000;

/** A stock list in CSV, keyed by `id`, and the same after a day of sales, new prices and new products. */
export function rowsSample(): { older: string; newer: string } {
  const shop = new Shop(4);
  const row = (id: number): string[] => [
    `P${10_000 + id}`,
    shop.product(),
    `0${shop.digits(6)}${shop.digits(6)}`,
    shop.price().toFixed(2),
    String(1 + shop.below(500)),
    `"${Object.values(shop.place()).join(', ')}"`,
    shop.person(),
    shop.moment().slice(0, 'YYYY-MM-DD'.length),
  ];
  const rows = Array.from({ length: ROWS }, (_, id) => row(id));
  const text = (): string => [COLUMNS, ...rows].map((cells) => `${cells.join(',')}\n`).join('');
  const older = text();

  for (let sale = 0; sale < 15; sale++) {
    const sold = shop.pick(rows);
    sold[STOCK] = String(shop.below(Number(sold[STOCK])));
  }
  for (let repriced = 0; repriced < 5; repriced++) shop.pick(rows)[PRICE] = shop.price().toFixed(2);
  rows.splice(shop.below(ROWS), 1);
  rows.push(row(ROWS), row(ROWS + 1));
  return { older, newer: text() };
}
