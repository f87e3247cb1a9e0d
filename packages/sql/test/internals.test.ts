import { Duplex } from 'node:stream';
import Sqlite from 'better-sqlite3';
import mysql from 'mysql2';
import pg from 'pg';
import { expect, it } from 'vitest';
import { checkInternals as checkMysql } from '../dist/engines/mysql/internals.js';
import { checkInternals as checkPg } from '../dist/engines/postgres/internals.js';
import { watch } from '../dist/engines/sqlite/internals.js';

it('names what another pg lacks', () => {
  const client = new pg.Client();
  checkPg(client, pg.Query);
  delete client.processID;
  expect(() => checkPg(client, class {})).toThrow('pg lacks processID, Query.handleDataRow');
});

it('names what another mysql2 lacks', () => {
  const connection = mysql.createConnection({
    stream: new Duplex({ read() {} }),
    connectTimeout: 0,
  });
  checkMysql(connection);
  delete connection.serverStatus;
  expect(() => checkMysql(connection)).toThrow('mysql2 lacks serverStatus.');
});

it('hears of what is run on better-sqlite3, or says that it cannot', () => {
  const heard = [];
  const watcher = { running: (script) => heard.push(script), looping: () => heard.push('loop') };
  const native = new Sqlite(':memory:');
  watch(native, watcher);
  native.exec('begin').prepare('commit').run();
  native.prepare('select 1').iterate().return();
  expect(heard).toEqual(['begin', undefined, 'loop']);
  expect(() => watch(Object.freeze(new Sqlite(':memory:')), watcher)).toThrow(
    'replaceable prepare',
  );
});
