import { Source } from '../dist/source.js';
import { named } from '@tenon/core';
import { fake } from '@tenon/testing';

export const root = new URL('..', import.meta.url);

/** An override that swaps the sport desk's source, and leaves the others as they are. */
export const sport = (read) =>
  fake(named(Source, 'sport'), { name: 'sport', title: 'Sport', read });

export const edition = async (app, query = '') =>
  (await app.fetch(`/api/headlines${query}`)).json();
