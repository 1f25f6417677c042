import { BridgeError } from '../../protocol';
import type { SshRoute } from '../connections/store';

/** `[USER@]HOST:DIR`, as `scp` reads it. An IPv6 address is in brackets. */
const DESTINATION = /^((?:[^:@]+@)*)(?:\[([^\]]+)\]|([^:]+)):(.*)$/s;
/** `ssh` puts the names into a `ProxyCommand`, so they must mean nothing to a shell. */
const NAME = /^(?:\w[\w.\\+-]*@)*[\w:][\w.:%+-]*$/;

/** An empty DIR is the home folder, and a relative one starts from there. */
export function parseDestination(text: string): Pick<SshRoute, 'host' | 'dir'> {
  const [, user, address, name, dir] = DESTINATION.exec(text) ?? [];
  if (dir === undefined || text.includes('://')) {
    throw new BridgeError(
      'bad_request',
      'The value of --ssh is not of the form HOST:DIR.',
      'Give it as you would to scp, such as ada@gpu:work/project. A port belongs in ~/.ssh/config.'
    );
  }
  const host = user + (address ?? name);
  if (!NAME.test(host)) {
    throw new BridgeError(
      'bad_request',
      `${JSON.stringify(host)} is not a host name.`,
      'Options for ssh belong in ~/.ssh/config, or in a file named by --ssh-config.'
    );
  }
  return { host, dir: dir || '~' };
}
