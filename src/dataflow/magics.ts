/** Turning IPython's syntax into Python that uses the same names. */

import { isForeignMagic, isMagic, Lexer, python, words } from '../script';

/** Line magics whose argument is a statement. */
const TIMERS = words('time timeit prun memit lprun mprun');

/** Magics that touch no variable, but for those that `$` or braces name. */
const HARMLESS = words(`matplotlib load_ext reload_ext autoreload config pip conda mamba uv env
  set_env cd pwd ls cat cp mv rm rmdir mkdir precision xmode pdb history lsmagic colors gui
  watermark tensorboard bash sh cmd powershell html HTML svg SVG latex markdown javascript js
  writefile file sx system script perl ruby`);

/** Stands for code that may do anything to the namespace. */
const ANYTHING = 'exec';

export function asPython(source: string): string {
  const lines = source.split('\n');
  const first = lines.findIndex(line => line.trim() && !line.trimStart().startsWith('#'));
  if (isForeignMagic(lines[first] ?? '')) {
    const text = lines.slice(first).join('\n');
    return HARMLESS.has(/\w+/.exec(text)![0]) && !/--(out|err)\b/.test(lines[first])
      ? command(text, lines[first])
      : `${ANYTHING}(${JSON.stringify(text)})`;
  }
  const lexer = new Lexer(python);
  for (let at = 0; at < lines.length; at++) {
    const text = lines[at].trimStart();
    if (lexer.atStatement && isMagic(text, python)) {
      const indent = lines[at].slice(0, -text.length);
      let whole = text;
      while (whole.endsWith('\\') && at + 1 < lines.length) {
        whole = `${whole.slice(0, -1)} ${lines.splice(at + 1, 1)[0]}`;
      }
      lines[at] = indent + magicLine(whole.trimEnd());
    } else if (lexer.atStatement) {
      // The grammar takes only a name after `as`.
      lines[at] = lines[at].replace(
        /^(\s*with .*) as (\([\w, ]+\)):\s*$/,
        (_, head: string, names: string) =>
          [head, ...(names.match(/\w+/g) ?? [])].join(', None as ').concat(':')
      );
    }
    lexer.feed(lines[at]);
  }
  return lines.join('\n');
}

function magicLine(text: string): string {
  const [, target = '', rest] = /^([\w., ]+= *(?=[%!]))?(.*)$/s.exec(text)!;
  const [, signs, name, argument] = /^(%*)(\w*)\s*(.*)$/s.exec(rest)!;
  const operand = argument.replace(/^(?:-\w(?: ?\d+)?\s+|--[\w-]+\s+)*/, '');
  if (signs === '%%') {
    const captured = name === 'capture' && /^\w+$/.test(operand) ? `${operand} = ` : '';
    return captured + command(text);
  }
  if (signs && TIMERS.has(name) && operand) return `${command(signs + name)}; ${target}${operand}`;
  if (/^\?|\?$/.test(rest)) return command(text, `$${/[\w]+/.exec(rest)?.[0] ?? ''}`);
  if (!signs || HARMLESS.has(name)) return target + command(text);
  return `${target}${ANYTHING}(${JSON.stringify(text)})`;
}

/** IPython puts the values of `$name` and `{expression}` into a command's line. */
function command(text: string, line = text): string {
  const expanded = line.match(/\$\w+|\{[^{}]*\}/g)?.join(' ') ?? '';
  const names = expanded.match(/(?<![\w.])[A-Za-z_]\w*/g) ?? [];
  const used = names.filter(name => !KEYWORDS.has(name));
  return `print(${[JSON.stringify(text), ...used].join(', ')})`;
}

const KEYWORDS = words('if else for in is not and or lambda while as with from import def class');
