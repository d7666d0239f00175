"""What the file system under a store can do. A cluster's folders are mostly on a network."""

import errno
from pathlib import Path

import psutil

_LOCAL = {
    *("ext2", "ext3", "ext4", "xfs", "btrfs", "zfs", "f2fs", "tmpfs", "overlay"),
    *("apfs", "hfs", "ufs", "ntfs", "refs"),
}


def is_local(path: Path) -> bool:
    """Whether the file is known to be on a disk of this machine."""
    path = path.resolve()
    above = [m for m in psutil.disk_partitions(all=True) if path.is_relative_to(m.mountpoint)]
    mount = max(reversed(above), key=lambda m: len(m.mountpoint), default=None)
    return mount is not None and mount.fstype.lower() in _LOCAL and "remote" not in mount.opts


def can_lock(path: Path) -> bool:
    """NFS without its lock service cannot, nor can Lustre that is mounted without flock."""
    try:
        import fcntl

        with path.open("rb") as file:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)
    except ImportError:  # Windows
        pass
    except OSError as error:
        return error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)
    return True
