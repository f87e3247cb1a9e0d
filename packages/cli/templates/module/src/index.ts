export { Journal, openJournal } from './journal.js';
export { default } from './module.js';
