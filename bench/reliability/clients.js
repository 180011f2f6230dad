// `node clients.js URL FOLDER COUNT`: that many stores pull `docs` at once, twice, and check what they got.
import assert from 'node:assert/strict';
import { openStore } from '../../dist/daemon/index.js';

const [url, folder, count] = process.argv.slice(2);
await Promise.all(
  Array.from({ length: Number(count) }, async (_, i) => {
    const store = await openStore(`${folder}/${i}`);
    for (let pull = 0; pull < 2; pull++) {
      await store.pull('docs', url, { timeout: 300 });
      // The writer changes these two in one transaction.
      assert.deepEqual(await store.get('docs', 'first'), await store.get('docs', 'second'));
    }
    assert.deepEqual((await store.verify())[0].problems, []);
    await store.close();
  }),
);
