import { BridgeError } from '../protocol';

/** The interpreter that the command was installed into. The launcher names it. */
export function ownPython(): string {
  const python = process.env.JUPYTER_BRIDGE_PYTHON;
  if (!python) {
    throw new BridgeError(
      'no_server',
      'The command was started without its launcher, so it does not know its Python.',
      'Run it as `jupyter-bridge` or `python -m jupyter_bridge`.'
    );
  }
  return python;
}
