/** Pieces that every view is laid out with. */
import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Paged } from '../../api';
import { Link, toPage } from './location';
import { numberText } from './text';

interface CardProps {
  readonly title: string;
  /** Stands at the other end of the title's line. */
  readonly aside?: ComponentChildren;
  readonly children: ComponentChildren;
}

export function Card({ title, aside, children }: CardProps): VNode {
  return (
    <section class="card" aria-label={title} tabIndex={-1}>
      <div class="card-head">
        <h2>{title}</h2>
        {aside}
      </div>
      {children}
    </section>
  );
}

export function Figures({ of }: { of: Readonly<Record<string, ComponentChildren>> }): VNode {
  return (
    <dl class="figures">
      {Object.entries(of).map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{typeof value === 'number' ? numberText(value) : value}</dd>
        </div>
      ))}
    </dl>
  );
}

interface TableProps {
  readonly class: 'ranked' | 'list';
  /** Each heading, and the classes of its cells. */
  readonly columns: Readonly<Record<string, string>>;
  readonly children: ComponentChildren;
}

export function Table({ class: kind, columns, children }: TableProps): VNode {
  return (
    <table class={kind}>
      <thead>
        <tr>
          {Object.entries(columns).map(([heading, classes]) => (
            <th key={heading} scope="col" class={classes}>
              {heading}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>{children}</tbody>
    </table>
  );
}

interface PagerProps {
  readonly of: Paged<unknown>;
  readonly what: string;
  /** When the answer was asked for. */
  readonly at: number;
  /** The parameter that holds the page's number. */
  readonly name?: string;
  readonly total?: number;
}

export function Pager({ of: { rows, page, size, more }, what, at, name = 'page', total }: PagerProps): VNode | null {
  const [nav, shown] = [useRef<HTMLElement>(null), useRef(page)];
  // Another page is read from its top, and the link that led to it may be gone.
  useLayoutEffect(() => {
    const card = shown.current !== page && nav.current?.parentElement;
    shown.current = page;
    if (!card || !document.activeElement?.matches('body, .pager a')) return;
    card.focus({ preventScroll: true });
    card.scrollIntoView();
  }, [page]);
  if (page === 1 && !more) return null;
  const first = (page - 1) * size;
  const to = (number: number): string => toPage(name, number, at);
  return (
    <nav ref={nav} class="pager" aria-label={`Pages of ${what}`}>
      <span class="quiet">
        {rows.length > 0 ? `${numberText(first + 1)} to ${numberText(first + rows.length)}` : 'None on this page'}
        {total !== undefined && ` of ${numberText(total)}`}
      </span>
      {page > 1 && <Link href={to(rows.length > 0 ? page - 1 : 1)}>{rows.length > 0 ? 'Previous' : 'First page'}</Link>}
      {more && <Link href={to(page + 1)}>Next</Link>}
    </nav>
  );
}

export function Crumbs({ children }: { children: ComponentChildren }): VNode {
  return (
    <nav class="crumbs" aria-label="Breadcrumb">
      {children}
    </nav>
  );
}
