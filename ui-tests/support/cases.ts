/**
 * Scripts, and what a run of each must give however it is run.
 *
 * `stored` has a text or a pattern for each cell's outputs, and `statuses` defaults to all `ok`.
 * Unless a case is `special`, Python itself must print `stdout` too, and succeed or fail alike.
 */

const cells = (...sources) =>
  sources.map(source => (source.startsWith('# %% ') ? '' : '# %%\n') + `${source}\n`).join('');
const magic = text => text.replace(/^/gm, '# ');
const NEXT = 'print("went on")';
const SPAWN = 'import multiprocessing\nspawning = multiprocessing.get_context("spawn")';

export const FILES = { 'tools/__init__.py': '', 'tools/sizes.py': 'WIDTH = 12\n' };

export const CASES = [
  {
    name: 'arguments',
    text: cells(
      'import argparse, sys\nparser = argparse.ArgumentParser()\ntitle = parser.add_argument("--title")',
      'print(sys.argv[0], parser.parse_args().title)'
    ),
    after: ['--title', 'two words'],
    stdout: 'x.py two words\n',
    stored: ['', 'x.py two words\n']
  },
  {
    name: 'no arguments',
    text: cells('import sys\nprint(sys.argv)'),
    stdout: "['x.py']\n",
    stored: ["['x.py']\n"]
  },
  {
    name: 'a clean exit',
    text: cells('import sys\nprint("done")\nsys.exit()\nprint("too far")', NEXT),
    stdout: 'done\n',
    statuses: ['ok', 'aborted'],
    stored: ['done\n', '']
  },
  {
    name: 'an exit with a code',
    text: cells('exit(4)\nprint("too far")', NEXT),
    error: 'x.py:2: SystemExit: 4',
    statuses: ['error', 'aborted'],
    stored: ['SystemExit', '']
  },
  {
    name: 'an exit with a message',
    text: cells('import sys\nsys.exit("0")'),
    error: 'x.py:3: SystemExit: 0',
    statuses: ['error'],
    stored: ['SystemExit']
  },
  {
    name: 'a loop that markers split',
    text: '# %%\nfor side in (2, 3):\n    area = side**2\n    # %%\n    print(area)\n# %%\nelse:\n    print("end")\n',
    stdout: '4\n9\nend\n',
    stored: ['4\n9\nend\n', '', '']
  },
  {
    name: 'an error in the second part of a loop',
    text: '# %%\nfor side in (1, 0):\n    # %%\n\n    print(1 // side)\n',
    stdout: '1\n',
    error: 'x.py:5: ZeroDivisionError',
    statuses: ['error', 'aborted'],
    stored: ['1\nZeroDivisionError', '']
  },
  {
    name: 'cells under a main guard',
    text: '# %%\nif __name__ == "__main__":\n    # %%\n    print("""a\n    b""")\n# low\n    # %%\n    print("c")\n',
    stdout: 'a\n    b\nc\n',
    stored: ['', 'a\n    b\n', 'c\n']
  },
  {
    name: 'a spawned pool',
    text: cells(
      'STEP = 10\ndef shift(number):\n    return number + STEP',
      `${SPAWN}\nif __name__ == "__main__":\n    with spawning.Pool(1) as pool:\n        print(pool.map(shift, [1, 2]))`
    ),
    stdout: '[11, 12]\n',
    stored: ['', '[11, 12]\n']
  },
  {
    name: 'a child of a fork server, which runs no cell',
    special: true,
    text: cells(
      'import multiprocessing\nprint("top")\nclass Point:\n    def twice(self):\n        return 2',
      'with multiprocessing.get_context("forkserver").Pool(1) as pool:\n    print(pool.map(Point.twice, [Point()]))'
    ),
    stdout: 'top\n[2]\n',
    stored: ['top\n', '[2]\n']
  },
  {
    name: 'a relative import',
    special: true,
    file: 'tools/x.py',
    text: cells('from .sizes import WIDTH\nprint(WIDTH)'),
    stdout: '12\n',
    stored: ['12\n']
  },
  {
    name: 'a warning',
    text: cells('import warnings', '\nwarnings.warn("careful")'),
    stderr: /^x\.py:5: UserWarning: careful/,
    stored: ['', /^x\.py:5: UserWarning/]
  },
  {
    name: 'an exception group',
    text: cells(
      'def fail():\n    try:\n        raise KeyError(1)\n    except KeyError as error:\n        return error',
      'raise ExceptionGroup("several", [fail()])'
    ),
    stderr: /\| +File x\.py:4, in fail/,
    error: 'x.py:8: ExceptionGroup: several',
    statuses: ['ok', 'error'],
    stored: ['', 'ExceptionGroup']
  },
  {
    name: 'answers, and a breakpoint',
    special: true,
    text: cells(
      'one = input("One? ")\nprint(one)\nprint(input("Two? "))',
      'def stop(n):\n    breakpoint()\n    return n\nprint(stop(7) + 1)'
    ),
    input: 'a\nb\np n * 6\nc\n',
    stdout: /^a\nb\n[^]*42\n8\n$/,
    stored: ['a\nb\n', /42\n8\n$/]
  },
  {
    name: 'an error under a magic that hides it',
    special: true,
    text: cells(`${magic('%%capture')}\nlen(1)`, NEXT),
    error: 'x.py:3: TypeError',
    statuses: ['error', 'aborted'],
    stored: ['TypeError', '']
  },
  {
    name: 'a magic that does not exist',
    special: true,
    text: cells(`width = 1\n${magic('%absent')}`, NEXT),
    error: 'x.py:3: UsageError',
    statuses: ['error', 'aborted'],
    stored: ['UsageError', '']
  },
  {
    name: 'an error with no traceback',
    special: true,
    text: cells(
      'class Quiet(Exception):\n    def _render_traceback_(self):\n        return []\nraise Quiet("hush")',
      NEXT
    ),
    stderr: /^Quiet: hush\n/,
    error: 'x.py:2: Quiet: hush',
    statuses: ['error', 'aborted'],
    stored: ['Quiet', '']
  },
  {
    name: 'an error that a handler keeps from the outputs',
    special: true,
    text: cells(
      'class Handled(Exception): ...\nget_ipython().set_custom_exc((Handled,), lambda *a, **k: [])\nraise Handled("gone")',
      NEXT
    ),
    error: 'x.py:2: Handled: gone',
    statuses: ['error', 'aborted'],
    stored: ['Handled', '']
  },
  {
    name: 'escapes in a message',
    text: cells('raise OSError("a\\x1b]0;title\\x07b\\x1bc")'),
    error: 'x.py:2: OSError: ab',
    statuses: ['error'],
    stored: ['OSError']
  },
  {
    name: 'tags',
    special: true,
    text: cells(
      '# %% tags=["raises-exception"]\n[].pop()',
      '# %% tags=["skip-execution"]\nprint("skipped")',
      NEXT
    ),
    stdout: 'went on\n',
    statuses: ['ok', 'never_run', 'ok'],
    stored: ['IndexError', '', 'went on\n']
  },
  {
    name: 'parameters',
    special: true,
    text: cells(
      '# %% tags=["parameters"]\nepochs, label = 1, "1.0"\ntwice = 2 * epochs',
      'print(twice, repr(label))'
    ),
    options: ['--set', 'epochs=4', '--set', 'label=1.10'],
    stdout: "8 '1.10'\n",
    stored: ['', "8 '1.10'\n"]
  },
  {
    name: 'help and a profile',
    special: true,
    text: cells(magic('abs?'), magic('%prun pass')),
    stdout: /absolute value[^]*function calls/,
    stored: [/absolute value/, /function calls/]
  },
  {
    name: 'what widgets show',
    special: true,
    text: cells(
      'import ipywidgets\nbox = ipywidgets.Output()\ndisplay(box)\nwith box:\n    print("boxed")',
      'from tqdm.auto import tqdm\nfor _ in tqdm(range(3)):\n    pass'
    ),
    stdout: /boxed\n[^]*100% 3\/3/,
    stored: ['boxed', /^100% 3\/3/]
  },
  {
    name: 'a table that is only HTML',
    special: true,
    text: cells(
      'class Table:\n    def _repr_html_(self):\n        return "<style>a{}</style><table><tr><td>x</td><td>9</td></tr></table>"\nTable()'
    ),
    stdout: 'x 9\n',
    stored: [/Table/]
  },
  {
    name: 'a thread that prints during a later cell',
    text: cells(
      'import threading\nready = threading.Event()\nworker = threading.Thread(target=lambda: ready.wait() and print("aside", flush=True))\nworker.start()',
      'ready.set()\nworker.join()'
    ),
    stdout: 'aside\n',
    // The version of ipykernel decides whose output it is.
    stored: [/^(aside\n)?$/, /^(aside\n)?$/]
  },
  {
    name: 'a bound on lines',
    special: true,
    text: cells('for number in range(50):\n    print(number)'),
    options: ['--max-lines', '4'],
    stdout: /^0\n1\n\[… 46 lines cut; [^\n]*\]\n48\n49\n$/,
    stored: [/^0\n[^]*\n25\n[^]*49\n$/]
  },
  {
    name: 'no trace of ours',
    special: true,
    text: cells(
      'print([name for name in globals() if "bridge" in name or name in ("main", "n", "script")])',
      'print(sum("Ins" + "talls the other" in code for code in In))'
    ),
    stdout: '[]\n0\n',
    stored: ['[]\n', '0\n']
  },
  {
    name: 'a killed kernel',
    special: true,
    text: cells('print("alive")', 'import os\nos.kill(os.getpid(), 9)', NEXT),
    exit: 3,
    stdout: 'alive\n',
    statuses: ['ok', 'error', 'aborted'],
    stored: ['alive\n', 'DeadKernelError', '']
  }
];
