package giraphy;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.lang.reflect.Method;
import java.net.URI;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.BlockLocation;
import org.apache.hadoop.fs.CreateFlag;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Options.Rename;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.HdfsConfiguration;
import org.apache.hadoop.security.UserGroupInformation;

/**
 * Hadoop's file systems, served over standard input and output to jvm.py. Links with Hadoop 2.10 and 3 alike.
 *
 * <p>A frame is a number, a count, and that many fields, each with its length before it. A request's first field names
 * the operation. Its answer has the same number, and starts with "ok" or "error". Requests run side by side.
 */
public final class Bridge {
  static final ExecutorService THREADS = Executors.newCachedThreadPool();
  private static final int BUFFER_BYTES = 1 << 16;
  private static final Map<String, FSDataInputStream> READERS = new ConcurrentHashMap<>();
  private static final Map<String, Writer> WRITERS = new ConcurrentHashMap<>();
  private static final Map<String, FileSystem> SYSTEMS = new ConcurrentHashMap<>();
  private static final DataOutputStream ANSWERS =
      new DataOutputStream(new BufferedOutputStream(new FileOutputStream(FileDescriptor.out), BUFFER_BYTES));
  private static Configuration configuration;

  public static void main(String[] arguments) {
    System.setOut(System.err);
    DataInputStream requests = new DataInputStream(new BufferedInputStream(System.in, BUFFER_BYTES));
    try {
      ANSWERS.write("\ngiraphy bridge\n".getBytes(UTF_8));  // a site's hadoop-env.sh may have printed before it
      ANSWERS.flush();
      while (true) {
        int number = requests.readInt();
        byte[][] fields = new byte[requests.readInt()][];
        for (int index = 0; index < fields.length; index++) {
          requests.readFully(fields[index] = new byte[requests.readInt()]);
        }
        THREADS.execute(() -> answer(number, fields));
      }
    } catch (Throwable ended) {
      THREADS.submit(() -> {
        Thread.sleep(2000);
        Runtime.getRuntime().halt(0);
        return null;
      });
      System.exit(0);  // `hadoop jar` has a directory to remove
    }
  }

  private static void answer(int number, byte[][] request) {
    List<Object> answer = new ArrayList<>();
    try {
      answer.add("ok");
      serve(request, answer);
    } catch (Throwable error) {
      answer.clear();
      answer.add("error");
      for (Throwable cause = error; cause != null && answer.size() < 10; cause = cause.getCause()) {
        answer.add(cause);
      }
    }
    synchronized (ANSWERS) {
      try {
        ANSWERS.writeInt(number);
        ANSWERS.writeInt(answer.size());
        for (Object field : answer) {
          byte[] bytes = field instanceof byte[] ? (byte[]) field : field.toString().getBytes(UTF_8);
          ANSWERS.writeInt(bytes.length);
          ANSWERS.write(bytes);
        }
        ANSWERS.flush();
      } catch (Throwable ended) {
        Runtime.getRuntime().halt(1);
      }
    }
  }

  private static void serve(byte[][] request, List<Object> answer) throws Exception {
    String operation = text(request[0]);
    switch (operation) {
      case "configure":
        configure(request);
        return;
      case "user":
        answer.add(UserGroupInformation.getCurrentUser().getShortUserName());
        return;
      case "knows":
        FileSystem.getFileSystemClass(text(request[1]), configuration);
        return;
      case "read":
        byte[] data = new byte[Integer.parseInt(text(request[3]))];
        READERS.get(text(request[1])).readFully(Long.parseLong(text(request[2])), data);
        answer.add(data);
        return;
      case "release":
        READERS.remove(text(request[1])).close();
        return;
      case "write":
        WRITERS.get(text(request[1])).write(request[2]);
        return;
      case "finish":
        WRITERS.remove(text(request[1])).finish();
        return;
      case "abandon":
        WRITERS.remove(text(request[1])).abandon();
        return;
      default:
        FileSystem system = system(text(request[1]));
        servePath(operation, system, path(system, request[2]), request, answer);
    }
  }

  private static void servePath(String operation, FileSystem system, Path path, byte[][] request, List<Object> answer)
      throws Exception {
    switch (operation) {
      case "status":
        describe(system.getFileStatus(path), answer);
        return;
      case "entries":
        for (FileStatus status : system.listStatus(path)) {
          describe(status, answer);
        }
        return;
      case "blocks":
        for (BlockLocation block : system.getFileBlockLocations(path, 0, Long.MAX_VALUE)) {
          answer.add(block.getOffset());
          answer.add(block.getLength());
          answer.add(String.join(" ", block.getHosts()));
        }
        return;
      case "mkdirs":
        if (!system.mkdirs(path, permission(request[3]))) {
          throw new IOException("could not make " + path);
        }
        return;
      case "open":
        answer.add(system.getFileStatus(path).getLen());
        READERS.put(text(request[3]), system.open(path, BUFFER_BYTES));
        return;
      case "create":
        WRITERS.put(text(request[4]), new Writer(system, path, permission(request[3])));
        return;
      case "rename":
        rename(system, path, path(system, request[3]));
        return;
      case "delete":
        system.delete(path, true);
        return;
      default:
        throw new IllegalArgumentException(operation);
    }
  }

  /** The job's file, or nothing, and then names and values. */
  private static void configure(byte[][] request) {
    configuration = new HdfsConfiguration();
    if (request[1].length > 0) {
      configuration.addResource(new Path(null, null, text(request[1])));
    }
    for (int index = 2; index < request.length; index += 2) {
      configuration.set(text(request[index]), text(request[index + 1]));
    }
    configuration.set("fs.automatic.close", "false");  // or half-written files would be closed as if they were whole
    UserGroupInformation.setConfiguration(configuration);
  }

  private static FileSystem system(String root) throws IOException {
    FileSystem system = SYSTEMS.get(root);
    if (system == null) {
      system = FileSystem.get(URI.create(root + "/"), configuration);
      FileSystem[] mounted = system.getChildFileSystems();
      for (FileSystem each : mounted == null ? new FileSystem[] {system} : mounted) {
        Steering.install(each);
      }
      SYSTEMS.put(root, system);
    }
    return system;
  }

  /** The rename that refuses a taken name. A mount table passes on only the other kind, so look behind it. */
  private static void rename(FileSystem system, Path source, Path target) throws Exception {
    if (system.getChildFileSystems() != null) {
      source = new Path(system.resolvePath(source.getParent()), new Path(null, null, "./" + source.getName()));
      target = new Path(system.resolvePath(target.getParent()), new Path(null, null, "./" + target.getName()));
      system = source.getFileSystem(configuration);
    }
    Method rename = FileSystem.class.getDeclaredMethod("rename", Path.class, Path.class, Rename[].class);
    rename.setAccessible(true);
    rename.invoke(system, source, target, new Rename[] {Rename.NONE});
  }

  private static void describe(FileStatus status, List<Object> answer) {
    answer.add(status.getPath().getName());
    answer.add(status.isDirectory());
    answer.add(status.getLen());
    answer.add(status.getModificationTime());
  }

  private static Path path(FileSystem system, byte[] field) {
    return system.makeQualified(new Path(null, null, text(field)));
  }

  private static FsPermission permission(byte[] field) {
    return new FsPermission(Short.parseShort(text(field)));
  }

  private static String text(byte[] field) {
    return new String(field, UTF_8);
  }

  private static final class Writer {
    private final FSDataOutputStream stream;
    private final String name;

    Writer(FileSystem system, Path path, FsPermission permission) throws IOException {
      short replication = system.getDefaultReplication(path);
      long block = system.getDefaultBlockSize(path);
      EnumSet<CreateFlag> fresh = EnumSet.of(CreateFlag.CREATE);
      name = path.getName();
      stream = system instanceof DistributedFileSystem
          ? system.createNonRecursive(path, permission, fresh, BUFFER_BYTES, replication, block, null)
          : system.create(path, permission.applyUMask(FsPermission.getUMask(configuration)), false, BUFFER_BYTES,
              replication, block, null);
    }

    void write(byte[] data) throws Exception {
      watch(() -> {
        stream.write(data);
        return null;
      });
    }

    void finish() throws Exception {
      try {
        watch(() -> {
          stream.close();
          return null;
        });
      } finally {
        Steering.forget(name);
      }
    }

    /** Closing would publish what an object store has so far. On HDFS it frees the lease and the stream's thread. */
    void abandon() {
      boolean isOnHdfs = Steering.forget(name);
      THREADS.submit(() -> {
        if (isOnHdfs) {
          stream.close();
          return null;
        }
        return stream.getClass().getMethod("abort").invoke(stream);  // since Hadoop 3.3.1
      });
    }

    /** When a DataNode falls silent behind the first, Hadoop waits, and then blames the first. */
    private void watch(Callable<Void> action) throws Exception {
      Future<Void> done = THREADS.submit(action);
      for (int strikes = 0; ; ) {
        try {
          done.get(1, TimeUnit.SECONDS);
          return;
        } catch (TimeoutException slow) {
          String silent = Steering.silentNodeOf(name);
          strikes = silent == null ? 0 : strikes + 1;
          if (strikes == 2 && !done.isDone()) {
            done.cancel(true);
            throw new IOException("the DataNode " + silent + " does not answer");
          }
        }
      }
    }
  }
}
