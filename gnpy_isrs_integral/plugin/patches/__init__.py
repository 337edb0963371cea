"""Each module adds the patches of one job to `wrap.PATCHES`, in the order of `attachment.PATCH_MODULES`."""
