/** Piping cells through a formatter, which knows nothing of magics. */

import { exec } from 'node:child_process';
import { BridgeError } from '../../protocol';
import { isForeignMagic, isMagic, type Language, Lexer, python, trimSource } from '../../script';
import { usage } from '../context';
import { codeCells, type EditRequest, type Subject } from './actions';
import { shellEnvironment } from '../../client/platform';

const AT_ONCE = 4;
const PATIENCE_MS = 120_000;
/** Quarto's options and a cell magic, which a formatter would respace or refuse. */
const HEAD = /^(?:(?:#\||%%).*(?:\n|$))*/;

/** By its old source, each cell's new one. Throws if the formatter refuses any. */
export async function formatCells(
  subject: Subject,
  request: EditRequest
): Promise<Map<string, string>> {
  const { with: command } = request;
  if (!command?.trim())
    throw usage(
      'format needs a formatter.',
      "Add --with 'ruff format -', or another command that reads standard input."
    );
  const [waiting, formatted] = [codeCells(subject, request), new Map<string, string>()];
  const work = async (): Promise<void> => {
    for (let index; (index = waiting.shift()) !== undefined;) {
      const { source } = subject.cells[index];
      try {
        formatted.set(
          source,
          await formatSource(source, subject.document.language ?? python, command)
        );
      } catch (error) {
        waiting.length = 0;
        const message = `The formatter failed on cell ${index}, so nothing was changed: ${(error as Error).message}`;
        throw new BridgeError(
          'bad_request',
          message,
          'Check the command and that cell, or choose others with --cell.'
        );
      }
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return formatted;
}

async function formatSource(source: string, language: Language, command: string): Promise<string> {
  const [head] = HEAD.exec(trimSource(source))!;
  const body = trimSource(source).slice(head.length);
  const { lines, magics } = hideMagics(body.split('\n'), language);
  // An indented cell continues the one above, and is no program by itself.
  if (!body.trim() || head.split('\n').some(isForeignMagic) || /^[ \t]+\S/.test(trimSource(body)))
    return source;
  let text = trimSource(await pipe(command, `${lines.join('\n')}\n`));
  if (!text) throw new Error('it printed nothing.');
  for (const [name, magic] of magics) {
    if (text.split(name).length !== 2) throw new Error(`it lost the magic ${magic}`);
    text = text.replace(name, () => magic);
  }
  // In a notebook, a last semicolon hides the value.
  const hides = language.pythonic && /^[^#]*;\s*$/.test(lines.at(-1)!) && !text.endsWith(';');
  const result = head + (body.startsWith('\n') ? '\n' : '') + text + (hides ? ';' : '');
  return result === trimSource(source) ? source : result;
}

/** Each magic becomes a name, which is a statement that any formatter leaves alone. */
function hideMagics(given: string[], language: Language) {
  const [lexer, magics, lines] = [new Lexer(language), new Map<string, string>(), [] as string[]];
  for (let at = 0; at < given.length; at++) {
    let text = given[at].trimStart();
    if (lexer.atStatement && isMagic(text, language)) {
      const name = `jupyter_bridge_magic_${magics.size}_`;
      lines.push(given[at].slice(0, -text.length) + name);
      while (text.endsWith('\\') && at + 1 < given.length) text += `\n${given[++at]}`;
      magics.set(name, text);
    } else {
      lines.push(given[at]);
      lexer.feed(given[at]);
    }
  }
  return { lines, magics };
}

function pipe(command: string, input: string): Promise<string> {
  return new Promise((resolve, reject) => {
    const options = {
      env: shellEnvironment(),
      timeout: PATIENCE_MS,
      maxBuffer: 64 << 20,
      windowsHide: true
    };
    const child = exec(command, options, (error, stdout, stderr) =>
      error
        ? reject(
            new Error(
              stderr.trim().slice(0, 1000) || `it ended with ${error.code ?? error.signal}.`
            )
          )
        : resolve(stdout)
    );
    child.stdin!.on('error', () => undefined).end(input);
  });
}
