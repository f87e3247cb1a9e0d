import { describeEngines, WITH_PGBOUNCER } from './backends.js';
import { connections } from './contract/connections.js';
import { hints } from './contract/hints.js';
import { listening } from './contract/listening.js';
import { migrations } from './contract/migrations.js';
import { model } from './contract/model.js';
import { pgPool } from './contract/pg-pool.js';
import { streams } from './contract/streams.js';
import { transactions } from './contract/transactions.js';
import { values } from './contract/values.js';

describeEngines(WITH_PGBOUNCER, (backend) => {
  for (const suite of [values, hints, transactions, model, connections, streams, migrations])
    suite(backend);
  if (backend.dialect === 'postgres') for (const suite of [pgPool, listening]) suite(backend);
});
