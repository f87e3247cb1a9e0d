import { defineModule } from '@tenon/core';
import { Controller } from '@tenon/http';
import { mappers } from '@tenon/mapper';
import { BookMapper } from './catalog.js';
import { settings } from './settings.js';
import { Api } from './web/api.js';
import { Pages } from './web/pages.js';

// The classes that the controllers need have `inject` lists, so they bind themselves.
export default defineModule({
  name: 'library',
  settings,
  configure(binder) {
    binder.install(mappers([BookMapper]));
    binder.addTo(Controller).toClass(Api);
    binder.addTo(Controller).toClass(Pages);
  },
});
