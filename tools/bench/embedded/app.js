// An app with jobs and HTTP on the PGlite URL that is its argument. Its drill runs it too.
import { runApp } from '@tenon/app';
import http, { Controller, HttpServer } from '@tenon/http';
import { defineJob, handlerOf, jobs } from '@tenon/jobs';
import sqlModule, { Database, sql } from '@tenon/sql';

const Tick = defineJob('tick');
let ran = 0;
/** While it is held, jobs cannot finish, so that a backlog builds up. */
let hold;
let letGo;

async function run() {
  await hold;
  ran++;
}

function controller(db, tick) {
  const enqueue = (count) => Promise.all(Array.from({ length: count }, () => tick.enqueue()));
  return {
    routes(app) {
      app.get('/query', () => db.queryOne(sql`select count(*) as tables from pg_namespace`));
      app.get('/progress', () => {
        const { user, system } = process.cpuUsage();
        return { ran, cpuMs: (user + system) / 1000 };
      });
      app.post('/backlog/:count', async ({ params }) => {
        hold ??= new Promise((resolve) => (letGo = resolve));
        await db.transaction(() => enqueue(Number(params.count)));
        return {};
      });
      app.post('/work', () => {
        letGo?.();
        hold = undefined;
        return {};
      });
    },
  };
}

function configure(binder) {
  binder.bind(handlerOf(Tick)).toValue({ run });
  binder.addTo(Controller).toFactory([Database, Tick], controller);
}

const app = await runApp({
  mode: 'dev',
  modules: [http, sqlModule, jobs([Tick]), { name: 'app', configure }],
  config: {
    log: { level: 'warn' },
    http: { host: '127.0.0.1', port: 0 },
    db: { default: { url: process.argv[2] } },
    jobs: { default: { store: 'db.default' } },
  },
});
console.log(`Serving ${app.injector.get(HttpServer).url}`);
