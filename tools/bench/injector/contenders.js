// Each contender gives source text: `wire` declares the classes and the container, `get` is an
// expression for one object, and `scope` is a body that leaves five objects in `out`.

const each = (classes, line) => classes.map(line).join('\n');
const quoted = (names) => names.map((name) => `'${name}'`).join();
const FIVE = ['C0', 'C1', 'C2', 'C3', 'C4'];
const five = (get) => `out = [${FIVE.map(get).join()}];`;

function declare({ name, deps }, statics = '', parameters = deps.map((dep) => `_${dep}`).join()) {
  return `class ${name} { ${statics} constructor(${parameters}) { ${deps.map((dep) => `this.the${dep} = _${dep};`).join(' ')} } }`;
}

const handWritten = {
  wire: (classes) =>
    each(classes, ({ name, deps, lifetime }) => {
      const made = `new ${name}(${deps.map((dep) => `get${dep}()`).join()})`;
      const getter = {
        singleton: `const one${name} = ${made}; const get${name} = () => one${name};`,
        transient: `const get${name} = () => ${made};`,
        scoped: '',
      };
      return declare({ name, deps }) + getter[lifetime];
    }),
  key: (name) => `one${name}`,
  get: (key) => key,
  fresh: (name) => `get${name}()`,
  scope: `const a = new C0(seed, oneShared), b = new C1(seed, a), c = new C2(seed, b), d = new C3(seed, c); out = [a, b, c, d, new C4(seed, d)];`,
};

const tenon = {
  imports: `import { createInjector, defineModule, key } from '@tenon/core';`,
  wire: (classes) => `
    const Seed = key('Seed');
    ${each(classes, (one) => declare(one, `static inject = [${one.deps}];`))}
    const injector = createInjector({ modules: [defineModule({ name: 'bench', configure(binder) {
      binder.bindSeed(Seed);
      ${each(classes, ({ name, lifetime }) => `binder.bindClass(${name}).${lifetime}();`)}
    } })] });
    await injector.start();`,
  get: (key) => `injector.get(${key})`,
  scope: `const scope = injector.createScope(); scope.set(Seed, seed); ${five((name) => `scope.get(${name})`)} scope.close();`,
};

const inversify = (options) => ({
  imports: `import { Container } from 'inversify';`,
  // Explicit dependency lists spare it all decorator metadata.
  wire: (classes) => `
    const Seed = Symbol(), All = Symbol();
    let currentSeed;
    const container = new Container(${options});
    ${each(classes, (one) => declare(one))}
    ${each(classes, ({ name, deps, lifetime }) => `container.bind(${name}).toResolvedValue((${deps.map((dep) => `_${dep}`)}) => new ${name}(${deps.map((dep) => `_${dep}`)}), [${deps}]).${{ singleton: 'inSingletonScope', transient: 'inTransientScope', scoped: 'inRequestScope' }[lifetime]}();`)}
    ${
      classes.some(({ lifetime }) => lifetime === 'scoped')
        ? `container.bind(Seed).toDynamicValue(() => currentSeed).inRequestScope();
           container.bind(All).toResolvedValue((a, b, c, d, e) => [a, b, c, d, e], [${FIVE}]);`
        : ''
    }`,
  get: (key) => `container.get(${key})`,
  // Its request scope lasts for one \`get\`. That is far faster than a child container for each scope.
  scope: `currentSeed = seed; out = container.get(All);`,
});

const inversifyClasses = (options) => ({
  ...inversify(options),
  imports: `import { Container, decorate, inject, injectable } from 'inversify';`,
  wire: (classes) =>
    inversify(options)
      .wire(classes)
      .replace(
        /container\.bind\((C\d+|Shared)\)\.toResolvedValue\(.*\[(.*)\]\)/g,
        (_, name, deps) => {
          const marks = deps
            .split(',')
            .filter(Boolean)
            .map((dep, i) => `decorate(inject(${dep}), ${name}, ${i});`);
          return `${marks.join('')} decorate(injectable(), ${name}); container.bind(${name}).toSelf()`;
        },
      ),
});

const tsyringe = {
  imports: `import 'reflect-metadata'; import { container, injectable, Lifecycle } from 'tsyringe';`,
  wire: (classes) => `
    class Seed {}
    ${each(
      classes,
      (one) => `${declare(one)}
      Reflect.defineMetadata('design:paramtypes', [${one.deps}], ${one.name}); injectable()(${one.name});
      container.register(${one.name}, { useClass: ${one.name} }, { lifecycle: Lifecycle.${{ singleton: 'Singleton', transient: 'Transient', scoped: 'ContainerScoped' }[one.lifetime]} });`,
    )}`,
  get: (key) => `container.resolve(${key})`,
  // Its \`dispose\` is async and optional, so it is left out, as for the others below.
  scope: `const scope = container.createChildContainer(); scope.register(Seed, { useValue: seed }); ${five((name) => `scope.resolve(${name})`)}`,
};

const awilix = (mode) => ({
  imports: `import { asClass, asValue, createContainer } from 'awilix';`,
  wire: (classes) => `
    const container = createContainer({ injectionMode: '${mode}' });
    ${each(classes, (one) => declare(one, '', mode === 'PROXY' ? `{ ${one.deps.map((dep) => `_${dep}`)} }` : undefined))}
    container.register({ ${each(classes, ({ name, lifetime }) => `_${name}: asClass(${name}).${lifetime}(),`)} });`,
  key: (name) => `'_${name}'`,
  get: (key) => `container.resolve(${key})`,
  scope: `const scope = container.createScope(); scope.register('_Seed', asValue(seed)); ${five((name) => `scope.resolve('_${name}')`)}`,
});

const typedInject = {
  imports: `import { createInjector, Scope } from 'typed-inject';`,
  wire: (classes) => `
    let injector = createInjector();
    ${each(classes, (one) => declare(one, `static inject = [${quoted(one.deps)}];`))}
    ${each(
      classes.filter(({ lifetime }) => lifetime !== 'scoped'),
      ({ name, lifetime }) =>
        `injector = injector.provideClass('${name}', ${name}, Scope.${lifetime === 'singleton' ? 'Singleton' : 'Transient'});`,
    )}`,
  key: (name) => `'${name}'`,
  get: (key) => `injector.resolve(${key})`,
  // A parent holds each child until it is disposed of, so here that cannot be left out.
  scope: `const top = injector.provideValue('Seed', seed); const scope = top${FIVE.map((name) => `.provideClass('${name}', ${name})`).join('')};
    ${five((name) => `scope.resolve('${name}')`)} await top.dispose();`,
};

const nest = {
  imports: `import 'reflect-metadata'; import { Injectable, Module, Scope } from '@nestjs/common'; import { ContextIdFactory, NestFactory, REQUEST as Seed } from '@nestjs/core';`,
  wire: (classes) => `
    ${each(
      classes,
      (one) => `${declare(one)}
      Reflect.defineMetadata('design:paramtypes', [${one.deps}], ${one.name});
      Injectable({ scope: Scope.${{ singleton: 'DEFAULT', transient: 'TRANSIENT', scoped: 'REQUEST' }[one.lifetime]} })(${one.name});`,
    )}
    class Root {}
    Module({ providers: [${classes.map(({ name }) => name)}] })(Root);
    const app = await NestFactory.createApplicationContext(Root, { logger: false });`,
  get: (key) => `app.get(${key})`,
  fresh: (name) => `await app.resolve(${name})`,
  scope: `const id = ContextIdFactory.create(); app.registerRequestByContextId(seed, id); ${five((name) => `await app.resolve(${name}, id)`)}`,
};

export const contenders = {
  'hand-written': handWritten,
  Tenon: tenon,
  Inversify: inversifyClasses(''),
  'Inversify, jitless: false': inversifyClasses('{ jitless: false }'),
  'Inversify, same with factories': inversify('{ jitless: false }'),
  tsyringe,
  'awilix, classic': awilix('CLASSIC'),
  'awilix, proxy': awilix('PROXY'),
  'typed-inject': typedInject,
  NestJS: nest,
};
