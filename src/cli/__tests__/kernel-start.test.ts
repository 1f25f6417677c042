/** Kernels that have trouble starting. */

import { failure, PYTHON, Sandbox } from './sandbox';

const box = new Sandbox();
afterAll(() => box.close());

beforeAll(() =>
  box.jupyter(
    'root',
    '--KernelRestarter.time_to_dead=0.2',
    // Jupyter's own giving up must not be what ends the wait.
    '--MappingKernelManager.kernel_info_timeout=3600'
  )
);

function runWith(name, program, ...flags) {
  const argv = [PYTHON, '-c', program, '-f', '{connection_file}'];
  const spec = { argv, display_name: name, language: 'python' };
  box.write(`data/kernels/${name}/kernel.json`, JSON.stringify(spec));
  return box.json(['run', box.write(`root/${name}.py`), '--kernel', name, ...flags]);
}

/** Its first process takes the requests that wait for it, and dies without an answer. */
const DIES_ONCE = `
import json, os, runpy, sys, zmq
once = sys.argv[2] + ".once"
if not os.path.exists(once):
    open(once, "w")
    shell = zmq.Context().socket(zmq.ROUTER)
    shell.bind("tcp://{ip}:{shell_port}".format(**json.load(open(sys.argv[2]))))
    shell.poll()
    while shell.poll(200):
        shell.recv_multipart()
    os._exit(1)
runpy.run_module("ipykernel_launcher", run_name="__main__")
`;

describe.each([
  ['session', []],
  ['fresh', ['--fresh']]
])('a %s kernel', (kind, flags) => {
  test('runs though its first request was lost', async () => {
    expect(await runWith(`${kind}-late`, DIES_ONCE, ...flags)).toMatchObject({
      exit: 0,
      cells: [{ status: 'ok' }]
    });
  });

  test('that always exits is reported as such', async () => {
    expect(await runWith(`${kind}-broken`, 'import no_such_kernel', ...flags)).toMatchObject(
      failure(3, 'kernel_dead', { message: /did not start\. It exited/, hint: /log/ })
    );
  });
});
