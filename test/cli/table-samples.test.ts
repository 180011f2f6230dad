import { expect, it } from 'vitest';
import { jsonSample } from '../../cli/samples/json.js';
import { rowsSample } from '../../cli/samples/rows.js';
import { reconcile } from '../support/reconcile.js';
import { load, saved } from '../support/tables.js';

it.each([
  ['stock.csv', rowsSample, { key: ['id'] }],
  ['orders.jsonl', jsonSample, {}],
])('reconciles the sample %s for a hundredth of its size', async (name, sample, options) => {
  const { older, newer } = sample();
  const sender = await load(saved(name, newer), options);
  const { result, bytes, sink } = await reconcile(sender, await load(saved(name, older), options));
  expect(result.digest).toEqual(sender.digest);
  expect(sink.added.length).toBeGreaterThan(10);
  expect(bytes).toBeLessThan(newer.length / 100);
});
