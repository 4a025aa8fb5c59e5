// Text enters the page only through these functions and `textContent`, so a name from the model is never markup.

export function byId(id: string): HTMLElement {
  return document.getElementById(id) as HTMLElement;
}

export function create<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Leaves equal text alone, which a screen reader would announce again. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

/** One of the page's figures: a heading with menus, charts, and a caption. */
export class Card {
  readonly element: HTMLElement;
  private readonly caption: Element;

  constructor(id: string) {
    this.element = byId(id);
    this.caption = this.element.lastElementChild as Element;
  }

  add<Child extends HTMLElement>(child: Child): Child {
    this.caption.before(child);
    return child;
  }

  /** A menu with one choice is not shown. */
  addMenu(name: string, choices: readonly string[], onChange: () => void): HTMLSelectElement {
    const options = choices.map((choice) => create("option", {}, choice));
    const menu = create("select", { ariaLabel: name, title: name, hidden: choices.length < 2 }, ...options);
    menu.addEventListener("change", onChange);
    this.element.firstElementChild?.append(menu);
    return menu;
  }

  /** With `stale`, the charts fade, because they belong to another point. */
  describe(text: string, stale: boolean = false): void {
    setText(this.caption, text);
    this.element.classList.toggle("stale", stale);
  }
}
