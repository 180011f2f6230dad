import { createRequire } from 'node:module';
import type * as Ws from 'ws';

// Through `import`, Node parses each of the package's CommonJS files twice, which slows every command.
export const { WebSocket, WebSocketServer } = createRequire(import.meta.url)('ws') as typeof Ws;
