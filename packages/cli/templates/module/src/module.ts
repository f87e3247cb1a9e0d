import { defineModule, Lifecycle, named } from '@tenon/core';
import { addHealthCheck, bindNamed } from '@tenon/core/kit';
import { Journal, openJournal } from './journal.js';
import { settings } from './settings.js';

export default defineModule({
  name: 'the-name',
  settings,
  configure(binder, { settings, root }) {
    for (const [name, instance] of Object.entries(settings)) {
      const path = `the-name.${name}`;
      bindNamed(binder, Journal, name).toAsyncFactory([Lifecycle], async (lifecycle) => {
        const journal = await openJournal(instance, { name: path, root });
        lifecycle.onStop(() => journal.file.close());
        return journal;
      });
      addHealthCheck(binder, path, named(Journal, name), (journal) => journal.file.stat());
    }
  },
});
