import type { Binding } from './effects';

/** Names and their values. It can tell which names lead to an object without looking at them all. */
export class Namespace extends Map<string, Binding> {
  /** For each object, the names that have led to it. Made when first needed. */
  #holders?: Map<string, Set<string>>;

  constructor(bindings: Iterable<readonly [string, Binding]> = []) {
    super();
    for (const [name, binding] of bindings) this.set(name, binding);
  }

  override set(name: string, binding: Binding): this {
    this.#index(name, binding);
    return super.set(name, binding);
  }

  holdersOf(object: string): string[] {
    if (!this.#holders) {
      this.#holders = new Map();
      for (const [name, binding] of this) this.#index(name, binding);
    }
    const names = [...(this.#holders.get(object) ?? [])];
    return names.filter(name => this.get(name)?.objects.includes(object));
  }

  #index(name: string, { objects }: Binding): void {
    if (!this.#holders) return;
    for (const object of objects) {
      this.#holders.set(object, (this.#holders.get(object) ?? new Set<string>()).add(name));
    }
  }
}
