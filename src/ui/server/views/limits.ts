/** What a request may ask for, beside the range's length, which the page knows too. docs/page.md states these. */
export const LIMITS = {
  characters: 1024,
  pages: 1000,
  seconds: 30,
  /** Views that are being answered, or waiting for their turn. */
  views: 16,
} as const;
