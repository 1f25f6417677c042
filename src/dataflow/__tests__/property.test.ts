import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import fc from 'fast-check';
import { PYTHON } from '../../cli/__tests__/sandbox';
import { Notebook } from './notebook';
import { DESCRIBE, PRELUDE, rearrange, scenario } from './programs';

const INTERPRETER = `
import json, sys
${DESCRIBE}
spaces = {}
for line in sys.stdin:
    name, code = json.loads(line)
    space = spaces.setdefault(name, {"print": lambda *_: None})
    try:
        reply = describe(spaces.pop(name) if code == "" else space) if not code else exec(code, space) or True
    except Exception:
        reply = False
    sys.stdout.write(json.dumps(reply) + "\\n")
    sys.stdout.flush()
`;

const child = spawn(PYTHON, ['-c', INTERPRETER]);
const replies = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
afterAll(() => void child.stdin.end());

/** Run code and say whether it worked; with null give the values, and with "" also forget them. */
async function python(namespace, code) {
  child.stdin.write(`${JSON.stringify([namespace, code])}\n`);
  return JSON.parse((await replies.next()).value);
}

test('after any edits, running the stale cells gives what a run from the top gives', async () => {
  let [compared, ran, total] = [0, 0, 0];
  const property = fc.asyncProperty(scenario, async ({ cells, rounds }) => {
    const notebook = new Notebook([...PRELUDE, ...cells]);
    const run = async (...whats) => {
      for (const what of whats) {
        const worked = await python('live', notebook.cells[what]?.source ?? what);
        notebook.ran(what, worked ? 'ok' : 'error');
        if (!worked) return false;
      }
      return true;
    };
    await python('live', '');
    await run(...notebook.plan());

    for (const changes of rounds) {
      for (const change of changes) {
        rearrange(notebook.cells, change, source => notebook.cell(source));
        const at = change.at % notebook.cells.length;
        if (change.kind === 'run') await run(at);
        if (change.kind === 'exec') await run(change.cell);
        if (change.kind === 'target' && (await run(...notebook.plan(at)))) {
          // A script that leans on names which it does not define above has no state to reach.
          const orphans = notebook.assessed.flatMap(cell => cell!.orphans);
          const isWhole = !orphans.some(name => notebook.ledger.scope.has(name));
          expect(isWhole ? notebook.plan(at) : []).toEqual([]);
        }
        if (change.kind === 'restart') {
          await python('live', '');
          notebook.process += '+';
        }
      }
      const planned = notebook.plan();
      const worked = await run(...planned);
      const isValid = await python('fresh', notebook.cells.map(({ source }) => source).join('\n'));
      const wanted = await python('fresh', '');
      if (!isValid) continue;
      expect(worked).toBe(true);
      expect(await python('live', null)).toMatchObject(wanted);
      expect(notebook.plan()).toEqual([]);
      compared++;
      ran += planned.length;
      total += notebook.cells.length;
    }
  });
  const numRuns = Number(process.env.PROGRAMS ?? 400);
  await fc.assert(property, { seed: Number(process.env.SEED ?? 20_260), numRuns });
  // Neither programs that all fail, nor running everything, may pass for a result.
  expect(compared).toBeGreaterThan(numRuns);
  expect(ran / total).toBeLessThan(0.7);
}, 900_000);
