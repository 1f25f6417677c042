/**
 * Libraries that most scripts never need. Bundlers evaluate a `require` when it is first reached
 * and an `import` at start-up, which every run of the command line would pay for.
 */
/* eslint-disable @typescript-eslint/no-require-imports, no-restricted-globals */
import * as Iconv from 'iconv-lite';
import * as Yaml from 'yaml';

export const iconv = (): typeof Iconv => require('iconv-lite') as typeof Iconv;

export const yaml = (): typeof Yaml => require('yaml') as typeof Yaml;
