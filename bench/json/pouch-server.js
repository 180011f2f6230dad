// Serves the PouchDB databases in a folder on loopback, and prints the port.
import express from 'express';
import expressPouchDB from 'express-pouchdb';
import PouchDB from 'pouchdb-node';

const databases = PouchDB.defaults({ prefix: `${process.argv[2]}/` });
// The leanest mode: no logging, validation or authentication. It still compresses.
const app = express()
  .disable('x-powered-by')
  .use(expressPouchDB(databases, { mode: 'minimumForPouchDB' }));
const server = app.listen(0, '127.0.0.1', () => console.log(JSON.stringify({ port: server.address().port })));
