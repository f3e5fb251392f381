package giraphy;

import java.io.IOException;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.net.Socket;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.hdfs.DFSClient;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.protocol.ClientProtocol;
import org.apache.hadoop.hdfs.protocol.DatanodeInfo;
import org.apache.hadoop.hdfs.protocol.LocatedBlock;
import org.apache.hadoop.hdfs.protocol.LocatedBlocks;
import org.apache.hadoop.net.NetUtils;

/**
 * Keeps Hadoop's client away from DataNodes that do not answer.
 *
 * <p>The NameNode offers a dead node for ten minutes, and the client finds it out anew for each file, by timeouts.
 * This stands between the two. It tries each offered node first, and remembers the silent ones for all files.
 */
final class Steering implements InvocationHandler {
  private static final int PROBE_MILLISECONDS = 1000;
  private static final long TRUST_NANOSECONDS = TimeUnit.SECONDS.toNanos(1);
  private static final int MOST_OFFERS = 4;
  private static final int EXCLUDED = 3;  // positions among addBlock's arguments
  private static final int FILE_ID = 4;
  private static final Map<String, Node> NODES = new ConcurrentHashMap<>();
  private static final Map<String, List<Node>> PIPELINES = new ConcurrentHashMap<>();  // by file name: each is unique

  private final ClientProtocol namenode;
  private final boolean byHostName;

  private Steering(ClientProtocol namenode, boolean byHostName) {
    this.namenode = namenode;
    this.byHostName = byHostName;
  }

  static synchronized void install(FileSystem system) {
    try {
      DFSClient client = ((DistributedFileSystem) system).getClient();
      Field field = DFSClient.class.getDeclaredField("namenode");
      field.setAccessible(true);
      ClientProtocol namenode = (ClientProtocol) field.get(client);
      if (!(namenode instanceof Steered)) {
        boolean byHostName = system.getConf().getBoolean("dfs.client.use.datanode.hostname", false);
        Class<?>[] faces = {ClientProtocol.class, Steered.class};
        field.set(client, Proxy.newProxyInstance(Steering.class.getClassLoader(), faces,
            new Steering(namenode, byHostName)));
      }
    } catch (ReflectiveOperationException | RuntimeException unsteerable) {
      // Not HDFS, or a client that is built otherwise. It works without this, as `hadoop fs` does.
    }
  }

  /** A node that answered when it was given this file's present block, and no longer does. */
  static String silentNodeOf(String file) {
    List<Node> silent = silent(PIPELINES.getOrDefault(file, Collections.emptyList()));
    return silent.isEmpty() ? null : silent.get(0).address;
  }

  static boolean forget(String file) {
    return PIPELINES.remove(file) != null;
  }

  @Override
  public Object invoke(Object proxy, Method method, Object[] arguments) throws Throwable {
    if (method.getName().equals("addBlock")) {
      return addBlock(method, arguments);
    }
    Object result = pass(method, arguments);
    if (result instanceof LocatedBlocks) {
      for (LocatedBlock block : ((LocatedBlocks) result).getLocatedBlocks()) {
        putLivingReplicaFirst(block);
      }
    }
    return result;
  }

  private Object pass(Method method, Object[] arguments) throws Throwable {
    try {
      return method.invoke(namenode, arguments);
    } catch (InvocationTargetException thrown) {
      throw thrown.getCause();
    }
  }

  private Object addBlock(Method method, Object[] arguments) throws Throwable {
    String path = (String) arguments[0];
    String file = path.substring(path.lastIndexOf('/') + 1);
    PIPELINES.put(file, Collections.emptyList());
    for (int offer = 0; offer < MOST_OFFERS; offer++) {
      List<DatanodeInfo> excluded = new ArrayList<>();
      NODES.values().stream().filter(Node::wasSilent).forEach(node -> excluded.add(node.info));
      if (arguments[EXCLUDED] != null) {
        excluded.addAll(Arrays.asList((DatanodeInfo[]) arguments[EXCLUDED]));
      }
      Object[] steered = arguments.clone();
      steered[EXCLUDED] = excluded.toArray(new DatanodeInfo[0]);
      LocatedBlock block;
      try {
        block = (LocatedBlock) pass(method, steered);
      } catch (IOException refusal) {
        if (String.valueOf(refusal.getMessage()).contains("could only be")) {
          break;  // too few nodes are left, and the silent ones may be merely slow
        }
        throw refusal;
      }
      List<Node> pipeline = new ArrayList<>();
      for (DatanodeInfo info : locations(block)) {
        pipeline.add(node(info));
      }
      if (silent(pipeline).isEmpty()) {
        PIPELINES.put(file, pipeline);
        return block;
      }
      namenode.abandonBlock(block.getBlock(), (Long) arguments[FILE_ID], path, (String) arguments[1]);
    }
    return pass(method, arguments);
  }

  private void putLivingReplicaFirst(LocatedBlock block) throws ReflectiveOperationException {
    DatanodeInfo[] replicas = locations(block);
    if (block.getClass() != LocatedBlock.class || replicas.length < 2) {
      return;  // the order of an erasure-coded block's locations has a meaning
    }
    for (int tried = 0; tried < replicas.length && node(replicas[0]).isSilentForReading(); tried++) {
      Collections.rotate(Arrays.asList(replicas), -1);
    }
    block.updateCachedStorageInfo();
  }

  /** By reflection, since the return type differs between Hadoop's versions. */
  private static DatanodeInfo[] locations(LocatedBlock block) throws ReflectiveOperationException {
    return (DatanodeInfo[]) LocatedBlock.class.getMethod("getLocations").invoke(block);
  }

  private Node node(DatanodeInfo info) {
    return NODES.computeIfAbsent(info.getXferAddr(byHostName), address -> new Node(info, address));
  }

  private static List<Node> silent(List<Node> nodes) {
    nodes.forEach(Node::probe);
    List<Node> silent = new ArrayList<>(nodes);
    silent.removeIf(node -> node.probe().join());
    return silent;
  }

  public interface Steered {}

  private static final class Node {
    final DatanodeInfo info;
    final String address;
    private CompletableFuture<Boolean> probe;
    private volatile long probed;
    private volatile boolean isSilent;

    Node(DatanodeInfo info, String address) {
      this.info = info;
      this.address = address;
    }

    /** Does not wait, but has a silent node tried again for the next to ask. */
    boolean wasSilent() {
      if (isSilent) {
        probe();
      }
      return isSilent;
    }

    boolean isSilentForReading() {
      return wasSilent() || !probe().join();
    }

    synchronized CompletableFuture<Boolean> probe() {
      if (probe == null || probe.isDone() && System.nanoTime() - probed > TRUST_NANOSECONDS) {
        probe = CompletableFuture.supplyAsync(this::answers, Bridge.THREADS);
      }
      return probe;
    }

    /** A frozen DataNode's kernel still accepts connections, but only a running one hangs up on an empty request. */
    private boolean answers() {
      try (Socket socket = new Socket()) {
        socket.connect(NetUtils.createSocketAddr(address), PROBE_MILLISECONDS);
        socket.setSoTimeout(PROBE_MILLISECONDS);
        socket.shutdownOutput();
        socket.getInputStream().read();
        isSilent = false;
      } catch (IOException | RuntimeException silence) {
        isSilent = true;
      }
      probed = System.nanoTime();
      return !isSilent;
    }
  }
}
