/**
 * Write the server's view of `src/protocol`: TypedDicts, error codes and limits into `protocol.py`,
 * and the JSON schemas of what it receives into `protocol.json`. With `--check`, write nothing, and
 * fail if either is out of date.
 *
 * A number is an integer. A field's `@schema` comment is JSON that is laid over its schema.
 */

import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { buildSync } from 'esbuild';
import prettier from 'prettier';
import ts from 'typescript';
import { inRoot, main, Problem } from './support/process.mjs';
import { program, VENV } from './support/python.mjs';

const ENTRY = inRoot('src/protocol/index.ts');
const NOTICE = 'Generated from src/protocol by `npm run generate`. Do not edit.';

const compiler = ts.createProgram([ENTRY], {
  strict: true,
  target: ts.ScriptTarget.ES2022,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  types: []
});
const checker = compiler.getTypeChecker();
const exported = checker.getExportsOfModule(
  checker.getSymbolAtLocation(compiler.getSourceFile(ENTRY))
);
const declared = new Map(
  exported
    .filter(symbol => symbol.flags & (ts.SymbolFlags.Interface | ts.SymbolFlags.TypeAlias))
    .map(symbol => [symbol.name, checker.getDeclaredTypeOfSymbol(symbol)])
);
const names = new Map(Array.from(declared, ([name, type]) => [type, name]));

const pascal = word => word.replace(/(?:^|_)(\w)/g, (_, letter) => letter.toUpperCase());
const is = (type, flags) => !!(type.flags & flags);
const { TypeFlags: Flags } = ts;

function membersOf(type) {
  const members = (type.isUnion() ? type.types : [type]).filter(t => !is(t, Flags.Undefined));
  // `boolean` is the union of its two values.
  return members.filter(member => member !== checker.getFalseType());
}

function fieldsOf(type) {
  return type.getProperties().map(symbol => {
    const field = checker.getTypeOfSymbol(symbol);
    const tags = symbol.getJsDocTags(checker).filter(({ name }) => name === 'schema');
    return {
      name: symbol.name,
      type: field,
      // JSON drops a field that is undefined.
      optional: !!(symbol.flags & ts.SymbolFlags.Optional) || is(field, Flags.Unknown),
      rules: Object.assign({}, ...tags.map(({ text }) => JSON.parse(ts.displayPartsToString(text))))
    };
  });
}

/** Each method of an interface, with the types of its parameters and of its result. */
function methodsOf(name) {
  return fieldsOf(declared.get(name)).map(({ name, type }) => {
    const [signature] = type.getCallSignatures();
    return [name, checker.getTypeOfSymbol(signature.parameters[0]), signature.getReturnType()];
  });
}

/** The flags of a simple type, and its names in JSON schema, in an error message and in Python. */
const SIMPLE = [
  [Flags.NumberLike, 'integer', 'an integer', 'int'],
  [Flags.StringLike, 'string', 'a string', 'str'],
  [Flags.BooleanLike, 'boolean', 'true or false', 'bool'],
  [Flags.Null | Flags.Void, 'null', 'null', 'None']
];

/** The server puts `description` after "must be" when it refuses a value. */
function schemaOf(type) {
  const members = membersOf(type);
  if (is(type, Flags.Unknown | Flags.NonPrimitive)) return {};
  if (members.every(member => member.isStringLiteral())) {
    const values = members.map(({ value }) => value);
    return { description: `one of ${values.join(', ')}`, enum: values };
  }
  if (members.length === 2 && members.some(member => is(member, Flags.Object))) {
    const schema = schemaOf(checker.getNonNullableType(type));
    return { ...schema, description: `${schema.description} or null`, type: [schema.type, 'null'] };
  }
  const simple = SIMPLE.filter(([flags]) => members.some(member => is(member, flags)));
  if (simple.length) {
    return {
      description: simple.map(kind => kind[2]).join(' or '),
      type: simple.map(kind => kind[1])
    };
  }
  const [only] = members;
  if (checker.isArrayType(only)) {
    return {
      description: 'a list',
      type: 'array',
      items: schemaOf(checker.getTypeArguments(only)[0])
    };
  }
  const fields = fieldsOf(only);
  return {
    description: 'an object',
    type: 'object',
    properties: Object.fromEntries(fields.map(f => [f.name, { ...schemaOf(f.type), ...f.rules }])),
    required: fields.filter(({ optional }) => !optional).map(({ name }) => name)
  };
}

/** Python's definitions by name, each after those that it uses. */
const definitions = new Map();

/** The annotation for a type. One that has no name in TypeScript is defined as `fallback`. */
function annotationOf(type, fallback, without) {
  if (is(type, Flags.Unknown | Flags.NonPrimitive)) return 'object';
  const members = membersOf(type);
  const plain = checker.getNonNullableType(type);
  if (plain !== type && names.has(plain)) {
    return annotationOf(plain) + (members.some(member => is(member, Flags.Null)) ? ' | None' : '');
  }
  if (members.length === 1 && members[0] !== type) return annotationOf(members[0], fallback);
  const name = names.get(type);
  if (definitions.has(name)) return name;
  if (members.length > 1 || type.isStringLiteral()) {
    const literals = members.filter(member => member.isStringLiteral()).map(m => `"${m.value}"`);
    const others = members
      .filter(member => !member.isStringLiteral())
      .map(member => annotationOf(member, variantOf(member) + (name ?? fallback)));
    const all = [...(literals.length ? [`Literal[${literals.join(', ')}]`] : []), ...others];
    const text = all.sort((a, b) => (a === 'None') - (b === 'None')).join(' | ');
    if (name) definitions.set(name, `${name} = ${text}`);
    return name ?? text;
  }
  const simple = SIMPLE.find(([flags]) => is(type, flags));
  if (simple) return simple[3];
  if (checker.isArrayType(type)) {
    return `list[${annotationOf(checker.getTypeArguments(type)[0], `${fallback}Item`)}]`;
  }
  const values = type.getStringIndexType();
  if (values) return `dict[str, ${is(values, Flags.Unknown) ? 'Any' : annotationOf(values)}]`;
  return typedDict(type, name ?? fallback, without);
}

/** `Sync` for `{ kind: 'sync' }`. */
function variantOf(type) {
  const tag = fieldsOf(type).find(field => field.type.isStringLiteral());
  return tag ? pascal(tag.type.value) : '';
}

function typedDict(type, name, without) {
  const fields = fieldsOf(type)
    .filter(field => field.name !== without)
    .map(({ name: key, type, optional, rules }) => {
      const annotation = rules.type === 'number' ? 'float' : annotationOf(type, name + pascal(key));
      return [key, optional ? `NotRequired[${annotation}]` : annotation];
    });
  const text = fields.some(([key]) => key === 'from')
    ? `${name} = TypedDict("${name}", {${fields.map(([key, a]) => `"${key}": ${a}`).join(', ')}})`
    : `class ${name}(TypedDict):\n${fields.map(([key, a]) => `    ${key}: ${a}\n`).join('')}`;
  definitions.set(name, text);
  return name;
}

function constants() {
  const [{ text }] = buildSync({
    entryPoints: [ENTRY],
    bundle: true,
    format: 'cjs',
    write: false
  }).outputFiles;
  const module = {};
  new Function('module', text)(module);
  return Object.entries(module.exports)
    .filter(([name]) => /^[A-Z_]+$/.test(name))
    .map(([name, value]) => `${name}: Final = ${JSON.stringify(value)}`);
}

function python() {
  const SIGNATURES = ['Commands', 'ServerMethods', 'HostMethods', 'Frame', 'Delta'];
  for (const [name, type] of declared) if (!SIGNATURES.includes(name)) annotationOf(type);
  for (const [name, params, result] of methodsOf('ServerMethods')) {
    annotationOf(params, `${pascal(name)}Params`);
    annotationOf(result, `${pascal(name)}Result`);
  }
  // The server adds `command` as it offers one.
  const calls = methodsOf('HostMethods').map(([name, params, result]) => {
    const types = [
      annotationOf(params, `${pascal(name)}Call`, 'command'),
      annotationOf(result, name)
    ];
    return `    ${name}: Final = HostMethod[${types.join(', ')}]("${name}")`;
  });
  const text = `"""${NOTICE}"""

from dataclasses import dataclass
from typing import Any, Final, Generic, Literal, TypeVar

from typing_extensions import NotRequired, TypedDict

${constants().join('\n')}

${[...definitions.values()].join('\n')}

Params = TypeVar("Params")
Result = TypeVar("Result")

@dataclass(frozen=True)
class HostMethod(Generic[Params, Result]):
    name: str

class HostMethods:
${calls.join('\n')}
`;
  const options = { input: text, cwd: inRoot(), encoding: 'utf8' };
  const { stdout, stderr } = spawnSync(program(VENV, 'ruff'), ['format', '-'], options);
  if (!stdout)
    throw new Problem(`Ruff could not format the result. Run \`npm run setup\`.\n${stderr}`);
  return stdout;
}

/** A request may have no unknown field. A host's call may, since the host can be newer. */
function json() {
  const closed = type => ({ ...schemaOf(type), additionalProperties: false });
  const requests = methodsOf('Commands').map(([name, body]) => [name, closed(body)]);
  requests.push(['input', closed(declared.get('InputRequest'))]);
  requests.push(['results', closed(declared.get('ResultsRequest'))]);
  const schemas = {
    $comment: NOTICE,
    requests: Object.fromEntries(requests),
    calls: Object.fromEntries(methodsOf('ServerMethods').map(([name, p]) => [name, schemaOf(p)]))
  };
  return prettier.format(JSON.stringify(schemas), { parser: 'json', printWidth: 100 });
}

main(async args => {
  for (const [name, text] of Object.entries({
    'protocol.py': python(),
    'protocol.json': await json()
  })) {
    const file = inRoot('jupyter_bridge/server', name);
    if (fs.existsSync(file) && fs.readFileSync(file, 'utf8') === text) continue;
    if (args.includes('--check')) throw new Problem(`${name} is out of date: npm run generate`);
    fs.writeFileSync(file, text);
  }
});
