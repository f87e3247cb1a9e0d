import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findBinary, isRoot, type Software } from './install.js';
import { ACCOUNT, type MariadbOptions } from './mariadb.js';
import { freePort } from './ports.js';
import { launch, tempFolder, type TestServer } from './server.js';

const version = process.env.TEST_MYSQL_VERSION ?? '9.6.0';

export const mysql: Software = {
  name: `MySQL ${version}`,
  binaries: ['mysqld'],
  packages: [],
  conda: [`mysql-server=${version}`],
  // MariaDB installs a mysqld too.
  accepts: (path) => execFileSync(path, ['--version']).includes(`Ver ${version}`),
};

/** Starts MySQL itself, with the account that `startMariadb` makes. */
export async function startMysql(options: MariadbOptions = {}): Promise<TestServer> {
  const dir = tempFolder('mysql');
  const command = findBinary(mysql, 'mysqld')!;
  const common = [
    '--no-defaults',
    `--datadir=${join(dir, 'data')}`,
    `--tmpdir=${dir}`,
    '--innodb-redo-log-capacity=16M',
    // A killed process loses nothing that it wrote, so only power cuts need fsync.
    '--innodb-flush-method=nosync',
    '--sync-binlog=0',
    '--skip-name-resolve',
    // The default of Oracle's builds, and not of conda-forge's.
    '--character-set-server=utf8mb4',
    '--collation-server=utf8mb4_0900_ai_ci',
    // The X protocol would listen on every interface.
    '--mysqlx=off',
    ...(isRoot ? ['--user=root'] : []),
  ];
  execFileSync(command, [...common, '--initialize-insecure'], { cwd: dir, stdio: 'pipe' });
  writeFileSync(join(dir, 'account.sql'), ACCOUNT);
  const port = await freePort();
  return launch({
    url: `mysql://tenon:my-s3cret@127.0.0.1:${port}/tenon`,
    command,
    args: [
      ...common,
      '--bind-address=127.0.0.1',
      `--port=${port}`,
      `--socket=${join(dir, 'socket')}`,
      `--init-file=${join(dir, 'account.sql')}`,
      ...(options.args ?? []),
    ],
    options: { cwd: dir },
    dir,
    ready: (output) => output.includes('ready for connections'),
  });
}
