import { existsSync } from 'node:fs';
import path from 'node:path';
import { asArgument } from '../../client/shell';
import { BridgeError } from '../../protocol';
import { isScriptPath, newScript, pairedNotebook, readScript } from '../../script';
import { createFile } from '../../client/files';
import type { Outcome } from '../outcome';
import { type Template, templateCells } from '../templates';

interface Options {
  markers?: 'percent' | 'block';
  pair?: boolean;
  template?: Template;
}

export default function create(file: string, options: Options): Outcome {
  const { markers = 'percent', pair, template } = options;
  if (!isScriptPath(file)) {
    const hint = `Give it the extension of its language, as in ${path.parse(file).name}.py.`;
    throw new BridgeError('bad_request', `${file} is not the name of a script.`, hint);
  }
  const cells = template && templateCells(template, file, markers);
  const text = newScript(markers, { pair, path: file, cells });
  const notebook = pairedNotebook(readScript(text, file));
  // The first run would replace that notebook's cells with those of the empty script.
  if (notebook !== null && existsSync(notebook) && !existsSync(file)) {
    throw new BridgeError(
      'conflict',
      `${notebook}, which would be the pair of ${file}, already exists.`,
      `Choose another name, or start from it: jupyter-bridge convert ${asArgument(notebook)} --output ${asArgument(file)}`
    );
  }
  if (!createFile(file, text)) {
    const hint = `Choose another name, or open it: jupyter-bridge open ${asArgument(file)}`;
    throw new BridgeError('conflict', `${file} already exists.`, hint);
  }
  return {
    data: { path: file, dialect: markers, template: template ?? null, pair: notebook },
    text: `Created ${file}${notebook === null ? '' : `, whose outputs will go to ${notebook}`}.`
  };
}
