/** A page's `sh` blocks work, in order, in an empty folder. */

import { execFile } from 'node:child_process';
import * as fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { createProgram } from '../program';
import { examplesOf, readPage as read, ROOT } from './pages';
import { isLeftOut } from './programs';
import { PYTHON, Sandbox } from './sandbox';

const pages = [
  ...fs.readdirSync(ROOT),
  ...fs.readdirSync(path.join(ROOT, 'docs')).map(name => `docs/${name}`)
].filter(name => name.endsWith('.md'));

const box = new Sandbox();
beforeAll(async () => {
  box.write('a.py', '# %%\nprint(6 * 7)\n');
  await box.run(['run', 'a.py']);
});
afterAll(() => box.close());

async function runExamples(page, folder) {
  const [{ url, token } = {} as any] = box.records();
  const PATH = path.dirname(PYTHON) + path.delimiter + process.env.PATH;
  const env = { ...box.env, PATH, JUPYTER_URL: url, JUPYTER_TOKEN: token };
  fs.mkdirSync(box.path(folder), { recursive: true });
  const options = { cwd: box.path(folder), env };
  const running = promisify(execFile)('bash', examplesOf(read(page)), options);
  running.child.stdin!.end();
  return (await running).stdout;
}

test.each([
  ...(isLeftOut('curl') ? [] : [['api', /"text":"42\\n"[^]*"state":"fresh"[^]*"matches"/]]),
  ['stale', /stale \(rate changed in cell 0\)[^]*\n30\n$/],
  ['files', /Wrote /],
  ['outputs', /\+ print\("rate", 2\)[^]*rate 1\n/],
  ['running', /0\.1 \['train\.py', '--epochs', '3'\]\n0\.2 .*\n0\.5 /],
  ['projects', /^8\n[^]*stale \(helpers\.py changed\)[^]*\n9\n42\n[^]*42\n$/],
  ['agents', /AGENTS\.md/],
  ['documents', /^42\n$/],
  ['converting', /Created site.analysis\.qmd[^]*\{code-cell\}[^]*paired\.py is up to date/],
  // Last, as these end by stopping the server.
  ['troubleshooting', /^42\n[^]*sign-in\?code=[^]*Stopped JupyterLab/],
  ['cli', /^42\n42\n[^]*\n43\n[^]*names +list[^]*log\.ipynb[^]*Stopped JupyterLab/]
])('the examples of docs/%s.md', async (name, printed) => {
  expect(await runExamples(`docs/${name}.md`, name)).toMatch(printed);
});

test('every command is in docs/cli.md', () => {
  const names = createProgram(jest.fn(), jest.fn()).commands.map(command => command.name());
  expect(names.filter(name => !new RegExp(`\`${name}[\` ]`).test(read('docs/cli.md')))).toEqual([]);
});

test.each(pages)('the links of %s lead somewhere', page => {
  const prose = read(page).replace(/^(`{3,})[^]*?^\1$/gm, '');
  const links = [...prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)];
  const slug = title =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const broken = links.filter(([, file, anchor]) => {
    const target = file ? path.join(path.dirname(page), file) : page;
    if (!fs.existsSync(path.join(ROOT, target))) return true;
    const titles =
      anchor && [...read(target).matchAll(/^#+ (.*)$/gm)].map(([, title]) => slug(title));
    return titles && !titles.includes(anchor);
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
