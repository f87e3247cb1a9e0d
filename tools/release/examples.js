// What it takes to run each README's example, which becomes `example.js` and `application.conf`.
// `with` names the packages and drivers that the README has its reader add. `config` is written
// after the README's own, and moves its addresses to the test's servers. `use` is the body of a
// function of the started `app`, the `example` and `make`, and its result must equal `gives`.

const get = (path) =>
  `await fetch(app.get((await import('@tenon/http')).HttpServer).url + '${path}')`;
const DATABASE = ['sql', 'pg'];
const database = ({ postgres }) => `
  modules.enabled += "@tenon/sql"
  db.default.url = "${postgres.url}"`;
const HTTP = 'modules.enabled += "@tenon/http"\nhttp.port = 0';

export const EXAMPLES = {
  admin: {
    config: (servers) => `${HTTP}\n${database(servers)}`,
    with: DATABASE,
    use: `const { url, status } = ${get('/admin')}; return [new URL(url).pathname, status];`,
    gives: ['/admin/login', 200],
  },
  app: { command: ['node', 'example.js'], prints: /Ready in/ },
  cache: {
    use: `let calls = 0;
      globalThis.findBooks = async () => [++calls];
      const search = make(example.Search);
      const before = [await search.find('a'), await search.find('a')];
      await search.booksChanged();
      return [...before, await search.find('a')];`,
    gives: [[1], [1], [2]],
  },
  cli: {
    with: ['http'],
    config: () => HTTP,
    command: [
      'sh',
      '-c',
      'PATH=node_modules/.bin:$PATH; tenon build --bundle && tenon graph && tenon check',
    ],
    prints: /Built dist[^]*digraph[^]*No problems/,
  },
  config: {
    config: () => 'http.port = 8000',
    command: ['node', 'example.js'],
    prints: /port: 8000.*application.conf:\d/,
  },
  core: { command: ['node', 'example.js'], prints: /^world$/m },
  'create-tenon': {
    with: ['http', 'testing'],
    command: ['node_modules/.bin/create-tenon', 'shop'],
    prints: /Created shop/,
  },
  fetch: {
    config: ({ news }) => `fetch.news.baseUrl = "${news.url}/v1"`,
    use: `return make(example.News).story('7');`,
    gives: { path: '/v1/stories/7', authorization: 'Bearer token' },
  },
  http: {
    config: () => 'http.port = 0',
    use: `return (${get('/hello')}).json();`,
    gives: { hello: 'world' },
  },
  jobs: {
    // A database of its own, since each run leaves a job there.
    with: ['sql', '@electric-sql/pglite'],
    config: () => 'modules.enabled += "@tenon/sql"\ndb.default.url = "pglite:./data/db"',
    use: `await make(example.Loans).lend(7);
      const { Database, sql } = await import('@tenon/sql');
      return app.get(Database).query(sql\`select name from bullmq.job\`);`,
    gives: [{ name: 'remind' }],
  },
  kysely: {
    with: DATABASE,
    config: database,
    use: 'return make(example.Titles).all();',
    gives: [{ title: 'Emma' }],
  },
  mail: {
    use: `await make(example.Welcome).greet('ann@example.com');
      return (await import('node:fs')).readdirSync('data/mail').length;`,
    gives: 1,
  },
  mapper: {
    with: DATABASE,
    config: database,
    use: `return app.get(example.Catalogue).startingWith('E');`,
    gives: [{ id: 1, title: 'Emma' }],
  },
  mongodb: {
    server: 'mongodb',
    config: ({ mongodb }) => `mongodb.default.url = "${mongodb.url}"`,
    use: 'return app.get(example.Catalog).cheap();',
    gives: [],
  },
  nest: {
    with: ['sql', '@electric-sql/pglite'],
    use: `const { NestFactory } = await import('@nestjs/core');
      const { Database, sql } = await import('@tenon/sql');
      const nest = await NestFactory.createApplicationContext({ module: class {}, imports: [example.tenon] }, { logger: false });
      return nest.get(Database).query(sql\`select title from book\`).finally(() => nest.close());`,
    gives: [{ title: 'Emma' }],
  },
  openapi: {
    config: () => HTTP,
    use: `return (await (${get('/openapi.json')}).json()).info.title;`,
    gives: 'Shop',
  },
  redis: {
    config: ({ redis }) => `redis.default.url = "${redis.url}"`,
    use: `const [visits, page] = [make(example.Visits), process.cwd()];
      return [await visits.count(page), await visits.count(page)];`,
    gives: [1, 2],
  },
  s3: {
    server: 's3',
    config: ({ s3 }) => `s3.default ${JSON.stringify(s3.settings())}`,
    use: `const reports = make(example.Reports);
      await reports.location();
      await reports.store.put('a', 'sums');
      return (await fetch(await reports.link('a'))).text();`,
    gives: 'sums',
  },
  sql: {
    with: ['pg'],
    config: ({ postgres }) => `db.default.url = "${postgres.url}"`,
    use: 'return make(example.Books).byId(1);',
    gives: { title: 'Emma' },
  },
  storage: {
    use: `const notes = make(example.Notes);
      await notes.save('a', 'glue');
      return notes.read('a');`,
    gives: 'glue',
  },
  telemetry: {
    config: ({ collector }) => `telemetry { endpoint = "${collector.url}", metrics.port = 0 }`,
    use: 'return make(example.Loans).renew(7);',
    gives: 7,
  },
  testing: {
    with: ['http'],
    config: () => HTTP,
    command: ['node', 'example.js'],
    prints: /pass 1/,
  },
};
