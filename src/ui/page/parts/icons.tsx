import type { VNode } from 'preact';

const PATHS = {
  refresh: 'M13.5 8a5.5 5.5 0 1 1-1.8-4.1M13.5 2v3h-3',
  theme: 'M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2v12M8 5h4.5M8 8h6M8 11h4.5',
  warning: 'M8 2 1.5 13.5h13L8 2zM8 6.5v3M8 11.3v.2',
  ok: 'M3 8.5 6.5 12 13 4.5',
  zoomOut: 'M7 2a5 5 0 1 0 0 10A5 5 0 0 0 7 2zM5 7h4M10.7 10.7 14 14',
} as const;

export function Icon({ name }: { name: keyof typeof PATHS }): VNode {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
