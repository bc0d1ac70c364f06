// The system calls that would lead out of the namespaces, refused by a classic BPF program (seccomp(2)).

const ARCHITECTURES = {
  x86_64: { audit: 0xc000003e, ioctl: 16, socket: 41, clone: 56, unshare: 272, keyring: [248, 249, 250] },
  aarch64: { audit: 0xc00000b7, ioctl: 29, socket: 198, clone: 220, unshare: 97, keyring: [217, 218, 219] },
} as const;
const IO_URING = [425, 426, 427];
const CLONE3 = 435;
const X32_BIT = 0x40000000;
const CLONE_NEWUSER = 0x10000000;
const [TIOCSTI, TIOCLINUX] = [0x5412, 0x541c];
/** AF_UNIX, AF_INET, AF_INET6 and AF_NETLINK, which a network namespace confines. It does not confine AF_VSOCK. */
const FAMILIES = [1, 2, 10, 16];
const [EPERM, ENOSYS, EAFNOSUPPORT] = [1, 38, 97];

const [LOAD, IF_EQUAL, IF_AT_LEAST, IF_ANY_BIT, RETURN] = [0x20, 0x15, 0x35, 0x45, 0x06];
// Offsets in `seccomp_data`. Only an argument's low half is looked at, as the kernel ignores the rest of these.
const [NUMBER, ARCHITECTURE, FIRST_ARGUMENT, SECOND_ARGUMENT] = [0, 4, 16, 24];

type Instruction = readonly [code: number, skipIfTrue: number, skipIfFalse: number, value: number];

const ALLOW: Instruction = [RETURN, 0, 0, 0x7fff0000];

export function seccompFilter(arch: keyof typeof ARCHITECTURES, { nested }: { nested: boolean }): Uint8Array {
  const { audit, ioctl, socket, clone, unshare, keyring } = ARCHITECTURES[arch];
  const newUserNamespace = [load(FIRST_ARGUMENT), ...when(IF_ANY_BIT, CLONE_NEWUSER, fail(EPERM)), ALLOW];
  const program: Instruction[] = [
    // Another ABI numbers its calls differently, and would pass every test below.
    load(ARCHITECTURE),
    [IF_EQUAL, 1, 0, audit],
    fail(ENOSYS),
    load(NUMBER),
    ...when(IF_AT_LEAST, X32_BIT, fail(ENOSYS)),
    // The kernel's keyrings are shared with the session outside, and io_uring makes sockets unseen.
    ...[...keyring, ...IO_URING].flatMap((call) => when(IF_EQUAL, call, fail(ENOSYS))),
    // These type into the terminal, for the user's shell to read afterwards.
    ...when(
      IF_EQUAL,
      ioctl,
      load(SECOND_ARGUMENT),
      ...[TIOCSTI, TIOCLINUX].flatMap((request) => when(IF_EQUAL, request, fail(EPERM))),
      ALLOW,
    ),
    ...when(
      IF_EQUAL,
      socket,
      load(FIRST_ARGUMENT),
      ...FAMILIES.flatMap((family) => when(IF_EQUAL, family, ALLOW)),
      fail(EAFNOSUPPORT),
    ),
    // A filter cannot read clone3's flags. The C library then falls back to clone.
    ...nested ? [] : [
      ...when(IF_EQUAL, CLONE3, fail(ENOSYS)),
      ...[clone, unshare].flatMap((call) => when(IF_EQUAL, call, ...newUserNamespace)),
    ],
    ALLOW,
  ];
  const words = program.flatMap(([code, ifTrue, ifFalse, value]) => [code | ifTrue << 16 | ifFalse << 24, value]);
  return new Uint8Array(Uint32Array.from(words).buffer);
}

function load(offset: number): Instruction {
  return [LOAD, 0, 0, offset];
}

function fail(errno: number): Instruction {
  return [RETURN, 0, 0, 0x50000 | errno];
}

function when(test: number, value: number, ...body: Instruction[]): Instruction[] {
  return [[test, 0, body.length, value], ...body];
}
