/** The numbers that stand for what a read saw. They are put in a set only once a change is held against them. */

export class Dependencies {
  readonly #numbers = new Set<number>();
  #added: Int32Array[] = [];

  add(numbers: Int32Array | undefined): void {
    if (numbers) this.#added.push(numbers);
  }

  clear(): void {
    this.#numbers.clear();
    this.#added = [];
  }

  hasAny(changed: Int32Array): boolean {
    for (const numbers of this.#added.splice(0)) for (const each of numbers) this.#numbers.add(each);
    return changed.some((each) => this.#numbers.has(each));
  }
}
