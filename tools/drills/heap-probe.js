// Loaded into an app, so that a drill can ask how much memory it holds after a collection.
let count = 0;
process.on('SIGUSR2', () => {
  globalThis.gc();
  console.log(`probe ${++count} ${JSON.stringify(process.memoryUsage())}`);
});
