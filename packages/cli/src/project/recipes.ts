/** Settings by their dotted path. */
export type Settings = Readonly<Record<string, string | boolean>>;

/** What `tenon add NAME` and `tenon new app --with NAME` do, beyond installing and enabling. */
export interface Recipe {
  /** Modules to set up first. */
  readonly needs?: readonly string[];
  /** Optional peers to install. The required ones are read from the package. */
  readonly drivers?: readonly string[];
  /** Versions for a new app on Node 20, where newer ones rest on a package that asks for Node 22. */
  readonly onNode20?: Readonly<Record<string, string>>;
  /** For the base config. No settings are written where the app has some under the same key. */
  readonly base?: Settings;
  /** The variable that replaces each of those settings. */
  readonly variables?: Readonly<Record<string, string>>;
  readonly test?: Settings;
  readonly prod?: Settings;
  /** What the user must set, where no default could work. */
  readonly hint?: string;
  /** What a new app gets in place of the hint: HOCON, and a variable with a random value in `.env`. */
  readonly starter?: { readonly base: string; readonly test: string; readonly secret: string };
  /** The controller in `templates/with/NAME/src/FILE.ts`. A new app gets that whole folder. */
  readonly sample?: {
    readonly file: string;
    readonly controller: string;
    readonly install?: string;
  };
}

/** By the package's name after `@tenon/`. A module with nothing to set up has an empty entry. */
export const RECIPES: ReadonlyMap<string, Recipe> = new Map(
  Object.entries<Recipe>({
    http: { onNode20: { 'light-my-request': '~6.6.0' } },
    sql: {
      drivers: ['@electric-sql/pglite', 'pg'],
      base: { 'db.default.url': 'pglite:data/db' },
      variables: { 'db.default.url': 'DATABASE_URL' },
      test: { 'db.default.url': 'pglite:memory' },
      // Production has no tenon command to migrate with.
      prod: { 'db.default.migrations.auto': true },
      sample: { file: 'notes', controller: 'NoteRoutes' },
    },
    mapper: {
      needs: ['sql'],
      sample: { file: 'search', controller: 'SearchRoutes', install: 'searchMappers' },
    },
    kysely: { needs: ['sql'], sample: { file: 'latest', controller: 'LatestRoutes' } },
    cache: { sample: { file: 'clock', controller: 'ClockRoutes' } },
    mail: {
      base: { 'mail.default.url': 'file:data/mail', 'mail.default.from': 'app@example.com' },
      variables: { 'mail.default.url': 'MAIL_URL', 'mail.default.from': 'MAIL_FROM' },
      test: { 'mail.default.url': 'memory:' },
      sample: { file: 'feedback', controller: 'FeedbackRoutes' },
    },
    storage: {
      base: { 'storage.default.store': 'disk', 'storage.default.dir': 'data/files' },
      test: { 'storage.default.store': 'memory' },
      sample: { file: 'pastes', controller: 'PasteRoutes' },
    },
    redis: { hint: 'redis.default.url = "redis://127.0.0.1:6379"' },
    mongodb: { hint: 'mongodb.default.url = "mongodb://127.0.0.1:27017/app"' },
    s3: { hint: 's3.default { bucket = my-files, region = eu-west-1 }' },
    admin: {
      needs: ['http', 'sql'],
      onNode20: { '@fastify/cookie': '11.1.0' },
      hint: 'admin { tables = [note], password = ${ADMIN_PASSWORD} }',
      starter: {
        base: 'admin.tables = [note]\nadmin.password = ${?ADMIN_PASSWORD}\n',
        test: 'admin.password = only-for-tests\n',
        secret: 'ADMIN_PASSWORD',
      },
    },
    jobs: {
      needs: ['sql'],
      base: { 'jobs.default.store': 'db.default' },
      sample: { file: 'greetings', controller: 'GreetingRoutes', install: 'greetingJobs' },
    },
    openapi: { needs: ['http'] },
    telemetry: {},
    fetch: {
      base: { 'fetch.default.timeout': '30s' },
      sample: { file: 'upstream', controller: 'UpstreamRoutes' },
    },
  }),
);

/** These names and those that they need, each after what it needs. */
export const withNeeds = (names: readonly string[]): string[] => [
  ...new Set(names.flatMap((name) => [...withNeeds(RECIPES.get(name)?.needs ?? []), name])),
];
