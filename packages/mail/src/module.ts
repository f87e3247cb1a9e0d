import { defineModule, Lifecycle, listOf, Logger, named, optional } from '@tenon/core';
import { addHealthCheck, bindNamed, Check, offers, pemCheck } from '@tenon/core/kit';
import { probe } from './health.js';
import { MailRenderer, MailTransport, UnsentMailHandler } from './keys.js';
import { Mailer } from './mailer.js';
import { openWithJobs } from './open.js';
import { settings } from './settings.js';
import { templateCheck } from './templates/check.js';
import { TemplateFiles } from './templates/renderer.js';
import { Outbox } from './transports/memory.js';
import { openTransport } from './transports/open.js';

/** Binds a `Mailer`, its transport and a health check for each instance under `mail`. */
export default defineModule({
  name: 'mail',
  settings,
  configure(binder, { settings, root, mode }) {
    for (const [name, instance] of Object.entries(settings)) {
      const path = `mail.${name}`;
      const mailer = named(Mailer, name);
      const transport = named(MailTransport, name);

      if (instance.url === 'memory:') bindNamed(binder, Outbox, name).toClass(Outbox);
      if (name === 'default') binder.bind(MailTransport).toKey(transport).partOf(mailer);
      if (instance.url !== 'transport:') {
        binder
          .bind(transport)
          .toAsyncFactory(
            [Lifecycle, Logger, optional(named(Outbox, name))],
            async (lifecycle, logger, outbox) => {
              if (mode === 'prod' && !instance.url.startsWith('smtp'))
                logger.warn({ mailer: path }, `${path} is ${instance.url}, so no mail leaves.`);
              const { transport, close } = await openTransport(instance, path, root, outbox);
              if (close) lifecycle.onStop(close);
              return transport;
            },
          )
          .partOf(mailer);
      }

      const { store } = instance.queue;
      const queue = named(offers.jobQueue, store ?? '');
      bindNamed(binder, Mailer, name).toAsyncFactory(
        [
          Lifecycle,
          Logger,
          transport,
          listOf(UnsentMailHandler),
          optional(named(MailRenderer, name)),
          optional(MailRenderer),
          store ? queue : optional(queue),
        ],
        async ({ signal, onStop }, logger, transport, onUnsent, own, shared, jobs) => {
          const renderer =
            own ?? shared ?? new TemplateFiles(root, instance.templates, logger, mode === 'dev');
          const options = { name: path, logger, root, signal, transport, renderer, onUnsent };
          const { mailer, close } = await openWithJobs(instance, options, jobs);
          // On stop, not drain: requests that are still finishing may queue more.
          onStop(close);
          return mailer;
        },
      );
      binder
        .addTo(Check)
        .toValue(templateCheck(root, instance.templates, name))
        .partOf(mailer);
      if (instance.url.startsWith('smtp'))
        binder
          .addTo(Check)
          .toValue(pemCheck(instance.tls, path, root))
          .partOf(mailer, transport);
      addHealthCheck(binder, path, transport, (it) => probe(it, path, instance), {
        partOf: [mailer],
        required: instance.required,
      });
    }
  },
});
