import { defineModule } from '@tenon/core';
import { Controller } from '@tenon/http';
import { collections } from '@tenon/mongodb';
import { Assets } from './assets.js';
import { settings } from './settings.js';
import { WarehouseDocuments, Warehouses } from './warehouses.js';

export default defineModule({
  name: 'warehouse',
  settings,
  configure(binder) {
    binder.install(collections([WarehouseDocuments]));
    binder.addTo(Controller).toClass(Warehouses);
    binder.addTo(Controller).toClass(Assets);
  },
});
