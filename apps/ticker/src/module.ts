import { defineModule } from '@tenon/core';
import { Controller } from '@tenon/http';
import { Routes } from './routes.js';

// It knows no source. The newsroom gets whichever the other modules add.
export default defineModule({
  name: 'ticker',
  configure(binder) {
    binder.addTo(Controller).toClass(Routes);
  },
});
