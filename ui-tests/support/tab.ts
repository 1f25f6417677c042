import { randomUUID } from 'node:crypto';

import { expect } from '@playwright/test';

/** A browser tab with JupyterLab in it, and the notebook that is in front there. */
export class Tab {
  /** Uncaught errors that came from our code. */
  errors = [];
  private workspace = randomUUID();

  constructor(
    public page,
    private project,
    private url = project.server.url
  ) {
    page.on(
      'pageerror',
      error => /jupyterlab-bridge/.test(error.stack) && this.errors.push(error.stack)
    );
    page.on('console', message => {
      if (/^Jupyter Bridge|Unsatisfied version.*jupyterlab-bridge/.test(message.text()))
        this.errors.push(message.text());
    });
    page.on('dialog', dialog => dialog.accept()); // "Leave this page?"
  }

  async visit(route) {
    const separator = route.includes('?') ? '&' : '?';
    await this.frame.goto(`${this.url}/${route}${separator}token=${this.project.server.token}`);
    await this.page.waitForFunction(() => window.jupyterapp?.restored.then(() => true));
    await expect(this.page.locator('#jupyterlab-splash')).toHaveCount(0);
    return this;
  }

  /** Show the project's folder, with no document open. */
  async browse() {
    await this.visit(`lab/workspaces/${this.workspace}/tree/${this.project.name}`);
    await expect(this.page.locator('.jp-BreadCrumbs')).toContainText(this.project.name);
    return this;
  }

  async open(name) {
    const path = encodeURI(this.project.path(name));
    await this.visit(`lab/workspaces/${this.workspace}/tree/${path}?jupyter-bridge=open`);
    return this.attached(name);
  }

  /** Wait until the notebook shows and this many tabs, at least, have it. */
  async attached(name, tabs = 1) {
    await this.opened();
    const hosts = async () => {
      const { notebooks } = await this.project.server.api('status');
      return notebooks.find(({ path }) => path === this.project.path(name))?.hosts.length ?? 0;
    };
    await expect.poll(hosts).toBeGreaterThanOrEqual(tabs);
    return this;
  }

  /**
   * The cells show while JupyterLab is still copying the file, with its mode, to a checkpoint. A
   * test that changed the file then could spoil that. Only afterwards does it turn to the kernel.
   */
  private async opened() {
    await expect(this.cell(0)).toBeVisible();
    await this.page.waitForFunction(() => {
      const session = window.jupyterapp.shell.currentWidget?.sessionContext;
      return session?._initializing || session?.isReady;
    });
  }

  async kernelIdle() {
    const status = () =>
      this.page.evaluate(
        () => window.jupyterapp.shell.currentWidget.sessionContext.kernelDisplayStatus
      );
    await expect.poll(status).toBe('idle');
    return this;
  }

  async reload() {
    const loaded = this.page.waitForEvent('domcontentloaded');
    await this.frame.evaluate(() => {
      // JupyterLab saves its layout late, and a slow listing can leave the folder in the address.
      const path = encodeURI(window.jupyterapp.shell.currentWidget.context.path);
      setTimeout(() => {
        const [workspace, shown] = location.pathname.split('/tree/');
        if (shown) history.replaceState(null, '', `${workspace}/tree/${path}`);
        location.reload();
      });
    });
    await loaded;
    await expect(this.cell(0)).toBeVisible();
    await expect(this.page.locator('#jupyterlab-splash')).toHaveCount(0);
    // For the same reason, it can restore a notebook without making it the current one.
    const id = await this.panel.getAttribute('id');
    await this.page.waitForFunction(id => {
      const { shell } = window.jupyterapp;
      if (!shell.currentWidget) shell.activateById(id);
      return !!shell.currentWidget;
    }, id);
    await this.opened();
  }

  /** Galata's own navigation gives up on a slow machine before JupyterLab has started. */
  private get frame() {
    return this.page.mainFrame();
  }

  get panel() {
    return this.page.locator('.jp-NotebookPanel:not(.lm-mod-hidden, [style*="opacity: 0"])');
  }

  get dialog() {
    return this.page.locator('.jp-Dialog');
  }

  get banner() {
    return this.panel.locator('.jp-Bridge-banner');
  }

  get notice() {
    return this.panel.locator('.jp-Bridge-conflict');
  }

  cell(index) {
    return this.panel.locator(`.jp-Cell[data-windowed-list-index="${index}"]`);
  }

  output(index) {
    return this.cell(index).locator('.jp-OutputArea').first();
  }

  prompt(index) {
    return this.cell(index).locator('.jp-InputPrompt');
  }

  listed(name) {
    return this.page
      .locator('.jp-DirListing-item')
      .filter({ has: this.page.getByText(name, { exact: true }) });
  }

  command(id, args = {}) {
    return this.page.evaluate(
      ([id, args]) => window.jupyterapp.commands.execute(id, args).then(() => {}),
      [id, args]
    );
  }

  /** Start a command that ends only when a dialog or a kernel does. */
  begin(id, args = {}) {
    return this.page.evaluate(
      ([id, args]) => void window.jupyterapp.commands.execute(id, args).catch(() => {}),
      [id, args]
    );
  }

  /** Change one of our settings. It is stored on the server, which resets it after the test. */
  async set(name, value) {
    await this.page.evaluate(
      async ([name, value]) => {
        const { pluginRegistry } = window.jupyterapp;
        const { provides } = pluginRegistry._plugins.get('@jupyterlab/apputils-extension:settings');
        const registry = await window.jupyterapp.resolveRequiredService(provides);
        await registry.set('jupyterlab-bridge:settings', name, value);
      },
      [name, value]
    );
  }

  /** The cells of the model, with each one's outputs as text. */
  cells() {
    return this.page.evaluate(() =>
      [...(window.jupyterapp.shell.currentWidget?.model?.cells ?? [])].map(cell => ({
        id: cell.id,
        type: cell.type,
        source: cell.sharedModel.getSource(),
        running: cell.executionState === 'running',
        text: (cell.outputs?.toJSON() ?? [])
          .map(o => o.text ?? o.data?.['text/plain'] ?? o.ename)
          .join('')
      }))
    );
  }

  async each(field) {
    return (await this.cells()).map(cell => cell[field]);
  }

  shows(...sources) {
    return expect.poll(() => this.each('source')).toEqual(sources);
  }

  prints(...texts) {
    return expect.poll(() => this.each('text')).toEqual(texts);
  }

  dirty() {
    return this.page.evaluate(() => window.jupyterapp.shell.currentWidget.context.model.dirty);
  }

  /** Type at the end of a cell. */
  async type(index, text) {
    await this.cell(index).locator('.cm-content').click();
    await this.page.keyboard.press('ControlOrMeta+End');
    await this.page.keyboard.type(text);
  }

  async shiftEnter(index) {
    await this.cell(index).locator('.cm-content').click();
    await this.page.keyboard.press('Shift+Enter');
  }

  save() {
    return this.command('docmanager:save');
  }

  /** Stop the tab's scripts, as a browser does to a tab in the background. Gives the way back. */
  async freeze() {
    const session = await this.page.context().newCDPSession(this.frame.page());
    await session.send('Debugger.enable');
    const paused = new Promise(resolve => session.once('Debugger.paused', resolve));
    session.send('Runtime.evaluate', { expression: 'debugger' }).catch(() => {});
    await paused;
    return () => session.send('Debugger.disable');
  }
}
