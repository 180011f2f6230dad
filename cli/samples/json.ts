import { Shop } from './shop.js';

const ORDERS = 1200;

interface Order {
  _id: string;
  placed: string;
  status: string;
  customer: { name: string; address: { city: string; country: string; postcode: string } };
  items: { product: string; quantity: number; price: number }[];
  tracking: string | null;
}

/** Orders in JSON Lines, and the same after some were shipped, amended, cancelled and placed. */
export function jsonSample(): { older: string; newer: string } {
  const shop = new Shop(5);
  const item = (): Order['items'][number] => ({
    product: shop.product(),
    quantity: 1 + shop.below(4),
    price: shop.price(),
  });
  const order = (number: number): Order => ({
    _id: `order-${10_000 + number}`,
    placed: shop.moment(),
    status: 'paid',
    customer: { name: shop.person(), address: { ...shop.place(), postcode: shop.digits(5) } },
    items: Array.from({ length: 1 + shop.below(4) }, item),
    tracking: null,
  });
  const orders = Array.from({ length: ORDERS }, (_, number) => order(number));
  const text = (): string => orders.map((each) => `${JSON.stringify(each)}\n`).join('');
  const older = text();

  for (let shipped = 0; shipped < 12; shipped++) {
    Object.assign(shop.pick(orders), { status: 'shipped', tracking: `TR${shop.digits(9)}` });
  }
  shop.pick(orders).customer.address.postcode = shop.digits(5);
  shop.pick(orders).items.unshift(item());
  orders.splice(shop.below(ORDERS), 1);
  orders.push(order(ORDERS), order(ORDERS + 1));
  return { older, newer: text() };
}
