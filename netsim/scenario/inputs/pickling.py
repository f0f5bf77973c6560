"""The pickle of a class or an agent that is passed from Python, and a digest that changes only when it does."""

import hashlib
import io
import sys
import uuid
from contextlib import ExitStack
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from netsim.controllers.declaration import ControllerObject
from netsim.scenario.inputs.local_modules import SourceFile, imports_in, is_local, read_imported, root_of

# cloudpickle gives each class a random tag. If it ever renames this table, points only run again without need.
_RANDOM_TAGS = getattr(cloudpickle.cloudpickle, "_DYNAMIC_CLASS_TRACKER_BY_ID", ())
# What objects of Stable-Baselines3 hold only for training, or from their latest call. Layers count by their weights.
_NOT_PART_OF_A_MODEL = {
    *("env", "optimizer", "rollout_buffer", "replay_buffer", "ep_info_buffer", "ep_success_buffer"),
    *("start_time", "_logger", "distribution", "training", "_modules"),
}


class Pickled(NamedTuple):
    data: bytes | Exception
    digest: str
    root: str
    files: list[SourceFile]  # the local modules that it uses or imports


def pickle_policy(policy: Any, folder: str | None) -> Pickled:
    """Pickle a policy by value, with the globals, closures and local modules that it uses.

    The local modules are those in `folder`, or else beside the policy's own module, the script or the notebook.
    """
    home = policy.home if isinstance(policy, ControllerObject) else policy.__module__
    # An installed class travels by value too, but the library that an agent comes from does not.
    own = sys.modules.get(home) if is_local(home) or isinstance(policy, type) else None
    root = Path(folder or (own and _root(own)) or _root(sys.modules["__main__"]) or Path.cwd())
    beside = [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and module.__name__ == name and _root(module) == root and is_local(name)
    ]
    for modules in (beside, []):  # a local module may hold what cannot be pickled, and then travels only as source
        with ExitStack() as stack:
            for module in filter(None, [*modules, own]):
                if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                data, describer = cloudpickle.dumps(policy), _Describer()
                describer.dump(policy)
                files = read_imported(describer.modules - {home}, root)
                digest = hashlib.sha256(describer.description.getvalue() + repr(files).encode()).hexdigest()
                return Pickled(data, digest, str(root), files)
            except Exception as error:
                failure = error
    return Pickled(failure, uuid.uuid4().hex, str(root), [])  # nothing can show that it is unchanged


def _root(module: ModuleType) -> Path | None:
    file = vars(module).get("__file__")
    return root_of(module.__name__, Path(file).absolute()) if isinstance(file, str) and file.endswith(".py") else None


class _Describer(cloudpickle.Pickler):  # type: ignore[misc]
    """Writes a pickle that is never loaded, without what differs between two runs of one program."""

    def __init__(self) -> None:
        self.description, self.modules = io.BytesIO(), set[str]()
        super().__init__(self.description)

    def persistent_id(self, value: Any) -> object:
        if type(value) is str:  # as new bytes, since pickle would record which equal strings are one object
            return b"" if value in _RANDOM_TAGS else b"=" + value.encode(errors="surrogatepass")
        if type(value) in (set, frozenset) and all(isinstance(item, str | bytes) for item in value):
            return [type(value), *sorted(value, key=repr)]  # their order follows a random hash
        return None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | FunctionType | ModuleType):
            self.modules.add(str(value.__name__ if isinstance(value, ModuleType) else value.__module__))
            if isinstance(value, FunctionType) and (value.__module__ == "__main__" or is_local(str(value.__module__))):
                self.modules.update(imports_in(value.__code__, value.__globals__.get("__package__") or ""))
        elif isinstance(value, CodeType):  # a notebook's cell has another file name in each session
            return self.dispatch_table[CodeType](value.replace(co_filename="", co_firstlineno=1, co_linetable=b""))
        elif (torch := sys.modules.get("torch")) and isinstance(value, torch.Tensor):  # it pickles with its address
            data = value.detach().cpu().to_dense().contiguous().view(-1).view(torch.uint8).numpy().tobytes()
            return tuple, ([str(value.dtype), tuple(value.shape), data],)
        elif any(kind.__module__.startswith(("stable_baselines3.", "sb3_contrib.")) for kind in type(value).__mro__):
            state = {name: it for name, it in (value.__getstate__() or {}).items() if name not in _NOT_PART_OF_A_MODEL}
            return tuple, ([type(value)],), (state, dict(value.state_dict()) if hasattr(value, "state_dict") else None)
        return super().reducer_override(value)
