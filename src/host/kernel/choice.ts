/** Choosing a notebook's kernel, by the server's rule. */

import { KernelSpecAPI, type ServerConnection } from '@jupyterlab/services';
import { interpreterFacts } from '../../notebook/formats';
import { errorInfo, type Interpreter, type PythonWish, type ServerMethods } from '../../protocol';
import { type Metadata, notebookLanguage } from '../../script';
import type { ServerCalls } from '../rpc/client';
import { chooseKernel, noSuchKernel } from './start';

type Options = Omit<Parameters<ServerMethods['interpreter']>[0], 'path'>;

export function wishOf({ kernel, python, active, progress }: PythonWish): PythonWish {
  return { kernel, python, active, progress };
}

export class KernelChoice {
  /** What the server last said. Null until then, and from a server of the first release. */
  interpreter: Interpreter | null = null;
  /** What the server was last told of the file, as text. */
  private told = '';

  constructor(
    private readonly file: () => { path: string; metadata: Metadata },
    private readonly server: ServerCalls,
    private readonly settings: ServerConnection.ISettings
  ) {}

  /** This starts no program, unless it is to `build`. */
  async ask(options: Options = {}): Promise<Interpreter | null> {
    const { path, metadata } = this.file();
    try {
      const facts = interpreterFacts(path, metadata);
      this.interpreter = await this.server.call('interpreter', {
        ...facts,
        remember: true,
        ...options
      });
      this.told = JSON.stringify(facts);
      return this.interpreter;
    } catch (error) {
      if (/`interpreter` is not known/.test(errorInfo(error).message)) return null;
      throw error;
    }
  }

  /** Take what the server has worked out unasked. False if it went by facts that are outdated. */
  take(interpreter: Interpreter): boolean {
    const { path, metadata } = this.file();
    if (this.told !== JSON.stringify(interpreterFacts(path, metadata))) return false;
    this.interpreter = interpreter;
    return true;
  }

  /** The name of a kernelspec that is ready to start. */
  async resolve(options: Options = {}): Promise<string> {
    const interpreter = await this.ask({ ...options, build: true });
    if (interpreter?.kernel) return interpreter.kernel;
    const { path, metadata } = this.file();
    const { named, is_python } = interpreterFacts(path, metadata);
    const project =
      !interpreter && is_python ? await this.server.call('environment', { path }) : null;
    const specs = await KernelSpecAPI.getSpecs(this.settings);
    if (options.kernel && !specs.kernelspecs[options.kernel])
      throw noSuchKernel(specs, options.kernel);
    return chooseKernel(
      specs,
      [options.kernel, named, project],
      notebookLanguage(path, metadata)?.name
    );
  }
}
