/** The app's line icons. They only decorate: the text or label beside each says what it means. */

const PATHS = {
  back: 'M15 5l-7 7 7 7',
  check: 'M5 12.5l4.5 4.5L19 7.5',
  clock: 'M12 3a9 9 0 100 18 9 9 0 000-18zm0 4.5V12l3 2',
  close: 'M6 6l12 12M18 6L6 18',
  rocket: 'M12 2c3 2.5 4 6 4 9v6H8v-6c0-3 1-6.5 4-9zM8 12l-3 3.5V19l3-2m8-5l3 3.5V19l-3-2m-4 3v2m0-13v.5',
  search: 'M11 4a7 7 0 100 14 7 7 0 000-14zm5 12l4.5 4.5',
  sliders: 'M4 7h8m4 0h4M4 17h4m4 0h8M14 4.5v5m-4 5v5',
  ticket: 'M3 6h18v4a2 2 0 000 4v4H3v-4a2 2 0 000-4zm12 3v1m0 4v1',
  warning: 'M12 4L2.5 20h19zm0 6.5v4m0 2.7v.1',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg className="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
