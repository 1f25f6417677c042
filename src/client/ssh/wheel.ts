import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { BridgeError } from '../../protocol';
import { ownPython } from '../fs/folders';

/** `id` differs whenever the content does, and `bytes` is base64. */
export interface Wheel {
  id: string;
  name: string;
  bytes: string;
}

let made: Promise<Wheel> | undefined;

/** This installation as a wheel again, for a machine that lacks it. */
export function ownWheel(): Promise<Wheel> {
  const args = ['-I', '-m', 'jupyter_bridge.repack'];
  return (made ??= promisify(execFile)(ownPython(), args, {
    maxBuffer: 1 << 28,
    windowsHide: true
  }).then(
    ({ stdout }) => JSON.parse(stdout) as Wheel,
    ({ stderr = '' }: { stderr?: string }) => {
      const message = `This installation could not be packed: ${stderr.trim().split('\n').at(-1)}`;
      throw new BridgeError('internal', message, 'Install Jupyter Bridge again on this machine.');
    }
  ));
}
