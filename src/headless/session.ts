import {
  type Kernel,
  KernelConnection,
  KernelSpecAPI,
  type ServerConnection,
  type Session,
  SessionAPI
} from '@jupyterlab/services';
import { connected, notStarted } from '../host';
import { formatOf } from '../notebook/formats';

export interface SessionOptions {
  settings: ServerConnection.ISettings;
  path(): string;
  /** `kernel` is another. */
  changed(): void;
  /** The language that the notebook's metadata names. */
  language(): string | undefined;
  /** What a notebook's metadata should say of the kernel. */
  described(metadata: object): void;
}

/** A notebook's session on the server. It goes by the path, so a tab finds and shares it. */
export class KernelSession {
  kernel: Kernel.IKernelConnection | null = null;

  constructor(private readonly options: SessionOptions) {}

  async start(choose: () => Promise<string>, replace: boolean): Promise<void> {
    const { settings, path } = this.options;
    const asked = replace ? await choose() : undefined;
    let session = await this.find();
    const dead = session?.kernel?.execution_state === 'dead';
    if (!session?.kernel || dead || (asked && asked !== session.kernel.name)) {
      const kernel = { name: asked ?? (await choose()) };
      const type = formatOf(path()).holdsOutputs ? 'notebook' : 'file';
      const name = path().split('/').pop()!;
      const starting = session
        ? SessionAPI.updateSession({ id: session.id, kernel } as Session.IModel, settings)
        : SessionAPI.startSession({ path: path(), name, type, kernel }, settings);
      session = await starting.catch((error: Error) => {
        throw notStarted(error.message);
      });
    }
    await this.join(session.kernel!);
  }

  /** Connect to the notebook's kernel, if it has one. */
  async joinRunning(): Promise<void> {
    const kernel = (await this.find())?.kernel;
    if (kernel) await this.join(kernel);
  }

  async restart(): Promise<void> {
    await this.joinRunning();
    await this.kernel?.restart();
  }

  async shutdown(): Promise<void> {
    const session = await this.find();
    this.leave();
    if (session) await SessionAPI.shutdownSession(session.id, this.options.settings);
  }

  /** The kernel lives on. */
  leave(): void {
    this.kernel?.dispose();
  }

  private async find(): Promise<Session.IModel | undefined> {
    const sessions = await SessionAPI.listRunning(this.options.settings);
    return sessions.find(({ path }) => path === this.options.path());
  }

  private async join(model: Kernel.IModel): Promise<void> {
    const { settings, changed, described } = this.options;
    if (this.kernel?.id === model.id && this.kernel.connectionStatus !== 'disconnected') {
      return connected(this.kernel);
    }
    this.leave();
    const kernel = new KernelConnection({ model, serverSettings: settings, handleComms: false });
    kernel.disposed.connect(() => {
      this.kernel = null;
      changed();
    });
    this.kernel = kernel;
    changed();
    // Not the kernel's own answer, which waits for any cell that is running.
    const [specs] = await Promise.all([KernelSpecAPI.getSpecs(settings), connected(kernel)]);
    const {
      name = model.name,
      display_name = name,
      language
    } = specs.kernelspecs[model.name] ?? {};
    described({ kernelspec: { name, display_name, language } });
    if (language !== this.options.language()) described({ language_info: { name: language } });
    void kernel.info.then(({ language_info }) => described({ language_info }));
  }
}
