// The process behind `launchSmtp`. Its arguments are a folder, and the options as JSON.
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startSmtp, type SmtpOptions } from './smtp.js';

const [dir, options] = process.argv.slice(2) as [string, string];

await startSmtp({
  ...(JSON.parse(options) as SmtpOptions),
  onMessage(mail) {
    const file = join(dir, String(process.hrtime.bigint()).padStart(20, '0'));
    // Renamed into place, so that a kill leaves no half of a message.
    writeFileSync(file, JSON.stringify(mail));
    renameSync(file, `${file}.json`);
  },
});
console.log('listening');
