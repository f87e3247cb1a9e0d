export { createApp, type App, type AppOptions } from './app.js';
export { runApp } from './run.js';
